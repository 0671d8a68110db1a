package readahead

import (
	"database/sql/driver"
	"slices"
	"time"

	"github.com/cmpsql/cmpsql/internal/rowset"
)

const (
	maxListColumns = 64  // later columns are not followed
	maxCellSize    = 768 // larger values are not keys
	// shortList is as much as is kept of a statement once transactions have
	// ended with maxIgnored of its rows that nothing followed. A list counts as leastIgnored or more.
	shortList    = 32
	leastIgnored = 1 << 12
	firstRows    = 4
	longestGuess = 1024 // the most room that is made for rows to come
	maxIgnored   = 1 << 15
	listSize     = 320
	columnSize   = 48 + 16*firstRows
)

// An Extender reads on in a result that is still open.
type Extender interface {
	// Extend appends some rows to its list, and reports whether it did.
	Extend() bool
}

// A List is the values of one result, in order.
type List struct {
	// More, if set, is called when a window runs past the rows so far.
	More Extender
	// OneMoment says that no row is newer than the first.
	OneMoment bool

	cache   *Cache
	source  *Statement
	born    uint64 // tick
	moment  uint64 // the tick that its rows are no newer than
	started time.Time
	sent    bool // the result came from the database, not from a block
	pooled  bool // it takes the rows of several results

	room     room
	columns  []column
	rows     int
	expected int   // rows, if that is known or likely
	full     bool  // no more rows are kept
	cut      bool  // because nothing has followed its statement's lists
	size     int64 // memory charged
	bytes    int64 // what the whole result would take as an answer
	tracks   []*track
	// unmarked reports that a track has been closed, so a used row may pass for a free one.
	unmarked bool

	// byTurns reports a learned block's list, of which the program has only the rows in given.
	byTurns bool
	given   []span

	listings []*listing
	block    *Block // the block of facts whose rows it has, if any
	muted    bool   // no loop may be learned from it
}

// NewList starts the list for a result of s that the database began to work
// on at the given time. The caller closes it.
func (c *Cache) NewList(s *Statement, started time.Time) *List {
	l := c.newList(s)
	l.sent, l.started, l.expected = true, started, int(s.length.Load())
	return l
}

func (c *Cache) newList(s *Statement) *List {
	l := c.spare
	if c.spare = nil; l == nil {
		l = new(List)
	}
	*l = List{cache: c, source: s, born: c.nextTick(), room: l.room}
	if l.full = c.limits.MaxLists == 0; !l.full {
		c.lists = append(c.lists, l)
	}
	return l
}

// Len returns how many rows are listed.
func (l *List) Len() int { return l.rows }

// Idle reports that Deliver has nothing to do for now.
func (l *List) Idle() bool { return l.cut && !l.cache.Holding() }

// Deliver records a row on its way to the program. index counts the rows
// of the result; the list may already have it from More.
func (l *List) Deliver(index int, row []driver.Value) {
	if l.Idle() {
		return
	}
	l.bytes += rowset.SizeOfRow(row)
	if !l.OneMoment || l.moment == 0 {
		l.moment = l.cache.nextTick()
	}
	l.cache.noteSent(row, l.moment)
	if index == l.rows || l.pooled {
		l.Append(row)
	}
}

// Append adds a row. It reports false if the list can hold no more.
func (l *List) Append(row []driver.Value) bool {
	if l.full {
		return false
	}
	row = row[:min(len(row), maxListColumns)]
	if l.rows == 0 {
		l.makeColumns(len(row))
		l.full = !l.cache.claimForList(l, listSize+columnSize*int64(len(row)))
	}
	if len(row) != len(l.columns) { // rows of several results, between which the table has changed
		l.full = true
	}
	if l.rows == shortList && l.listings == nil && l.source.ignored() {
		l.full, l.cut = true, true
	}
	for !l.full && !l.cache.claimForList(l, l.sizeOf(row)) {
		l.full = !l.dropColumn()
	}
	if l.full {
		return false
	}
	for i, cell := range row {
		if col := &l.columns[i]; !col.gone {
			cell = listable(cell)
			col.cells = append(col.cells, rowset.Own(cell))
			col.size += rowset.SizeOf(cell)
		}
	}
	l.cache.effort.earn(effortPerCell * len(row))
	if l.rows++; l.rows == 2 {
		l.trimListings()
		l.cache.trimLists()
	}
	return true
}

// Close ends the result, and the caller's use of l. A single row is no list, and is forgotten.
func (l *List) Close() {
	if l.sent && !l.cut {
		l.source.noteResult(l.rows, l.bytes, l.cache.now().Sub(l.started))
	}
	l.More = nil
	for i := range l.columns {
		if col := &l.columns[i]; len(col.cells) < l.expected {
			col.cells = slices.Clone(col.cells) // the room that was made for more is not charged for
		}
	}
	switch {
	case l.pooled:
	case l.rows < 2:
		start, reusable := l.room, l.sent && l.listings == nil && !l.full
		if l.cache.evictList(l); reusable {
			clear(start.columns)
			clear(start.cells)
			l.cache.spare, l.room = l, start
		}
	case l.sent && l.cache.observer != nil:
		l.cache.observer.Listed(l.source, l.rows)
	}
}

// has reports whether the list has the given row, reading on if it can.
func (l *List) has(row int) bool {
	for row >= l.rows && !l.full && l.More != nil {
		if !l.More.Extend() {
			l.More = nil
		}
	}
	return row >= 0 && row < l.rows
}

// followed reports whether a loop is still on this list.
func (l *List) followed() bool {
	return slices.ContainsFunc(l.tracks, func(t *track) bool { return t.window.current == t }) ||
		slices.ContainsFunc(l.listings, func(listed *listing) bool { return l.cache.stateOf(listed.Entity).current == listed })
}

// trimLists evicts the oldest lists past the limit, those in use last.
func (c *Cache) trimLists() {
	for len(c.lists) > c.limits.MaxLists {
		older := c.lists[:len(c.lists)-1]
		i := slices.IndexFunc(older, func(l *List) bool { return !l.followed() })
		c.evictList(older[max(i, 0)])
	}
}
