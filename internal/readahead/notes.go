package readahead

import (
	"database/sql/driver"
	"slices"

	"github.com/cmpsql/cmpsql/internal/rowset"
)

// maxNoted bounds the memory of [Notes], in bytes.
const maxNoted = 8 << 10

// Notes stand in for a [Cache] while no lookup could have a block.
// They only copy values, to memory that the next transaction reuses.
type Notes struct {
	// Thrift is set before each transaction.
	Thrift *Thrift

	least int   // rows that are worth a block
	room  int64 // bytes

	cells  []driver.Value
	closed []note
	long   int // how many of those are worth a block
	open   note
	size   int64
}

// A note is one result.
type note struct {
	source     *Statement
	rows       int
	from, to   int // among the cells
	sizeBefore int64
}

// NewNotes returns empty notes for a cache with the given limits.
func NewNotes(l Limits) Notes {
	return Notes{Thrift: new(Thrift), least: l.leastList(), room: min(maxNoted, l.MaxMemory/8)}
}

// Suit reports whether a result of s is likely to be noted whole.
func (n *Notes) Suit(s *Statement) bool { return n.holds(s, int(s.length.Load())) }

func (n *Notes) holds(s *Statement, rows int) bool {
	return rows < shortList && (rows < n.least || s.followed.Load() == 0 || rows < n.Thrift.Ample && n.Thrift.Slight(s))
}

// Open starts a result of s. One is open at a time.
func (n *Notes) Open(s *Statement) {
	n.open = note{source: s, from: len(n.cells), to: len(n.cells), sizeBefore: n.size}
}

// Add copies a row. It reports false, and adds nothing, if it is time for a cache.
func (n *Notes) Add(row []driver.Value) bool {
	size := n.size
	for _, cell := range row {
		size += rowset.SizeOf(cell)
	}
	if !n.holds(n.open.source, n.open.rows+1) || size > n.room {
		return false
	}
	for _, cell := range row {
		n.cells = append(n.cells, rowset.Own(cell))
	}
	n.size, n.open.to = size, len(n.cells)
	n.open.rows++
	return true
}

// Close ends the open result, and reports whether it is a list. A single row is forgotten.
func (n *Notes) Close() bool {
	o := &n.open
	listed := o.rows > 1 && o.to > o.from
	if listed {
		if n.closed = append(n.closed, *o); o.rows >= n.least {
			n.long++
		}
	} else {
		clear(n.cells[o.from:])
		n.cells, n.size = n.cells[:o.from], o.sizeBefore
	}
	o.source = nil
	return listed
}

// HasLongList reports a list that is worth a block.
func (n *Notes) HasLongList() bool { return n.long > 0 }

// InLongList reports whether an argument of s stands in a list that is worth a block to it.
func (n *Notes) InLongList(s *Statement, arg driver.Value) bool {
	least := n.least
	if n.Thrift.Spared(s) {
		least = max(least, n.Thrift.Ample)
	}
	v, ok := argumentValue(arg)
	return ok && slices.ContainsFunc(n.closed, func(r note) bool {
		return r.rows >= least && slices.ContainsFunc(n.cells[r.from:r.to], v.comesFrom)
	})
}

// InShortList is as for a [Cache], for an argument that is in no long list.
func (n *Notes) InShortList(arg driver.Value) bool {
	v, ok := argumentValue(arg)
	if !ok || len(n.closed) == 0 {
		return false
	}
	return slices.ContainsFunc(n.cells[n.closed[max(0, len(n.closed)-recentLists)].from:], v.comesFrom)
}

// Clear forgets every result.
func (n *Notes) Clear() {
	clear(n.cells)
	clear(n.closed)
	n.cells, n.closed, n.long, n.open, n.size = n.cells[:0], n.closed[:0], 0, note{}, 0
}

// Adopt fills a list with each result in n. newList is given the result's
// place among those that were lists, with the open one last. Adopt returns the
// list of that one, which the caller closes, or nil.
func (n *Notes) Adopt(newList func(place int) *List) *List {
	adopt := func(place int, r note) *List {
		l, width := newList(place), (r.to-r.from)/max(r.rows, 1)
		for row := range r.rows {
			l.Deliver(row, n.cells[r.from+row*width:][:width])
		}
		return l
	}
	for i, r := range n.closed {
		adopt(i, r)
	}
	if n.open.source == nil {
		return nil
	}
	return adopt(len(n.closed), n.open)
}
