package readahead

import (
	"database/sql/driver"
	"maps"
	"slices"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/rowset"
)

const (
	// factSize is the memory that a fact and its entry take, apart from rows, key and counts.
	factSize = 512
	// blockSize is that of a block, apart from its keys and layouts.
	blockSize = 768
	// maxFacts bounds the sets of columns that are held for one key.
	maxFacts = 8
)

// A Layout describes facts.
type Layout struct {
	Index   *model.Index
	Columns model.Columns
	// Order is that of each fact's rows.
	Order []model.Term
	// Empty describes the columns where there is no row. It is set before the block is finished.
	Empty *rowset.Header
}

// A Fact is some columns of all the rows that an index has for one key. A
// nil Fact discards what it is given.
type Fact struct {
	layout  *Layout
	block   *Block
	key     Key
	rows    []rowset.Row
	ordinal int // of the block's key that led to it
	void    bool
	used    bool
}

type factID struct {
	layout *Layout
	key    string
}

// filling is the state of a block of facts until it is finished.
type filling struct {
	opened  map[factID]*Fact
	headers map[[2]*rowset.Header]*rowset.Header // those charged for, alone or joined
	ordinal int
	full    bool

	newFacts slab[Fact]
	newRows  slab[rowset.Row]
	cells    slab[driver.Value]
}

// An entry is what the preload cache holds for one key of an index.
type entry struct {
	facts []*Fact // oldest first
	// Below snapshot isolation:
	served   []int32  // how often each column has been
	servedTo []uint64 // the first statements, by id
	floor    uint64   // facts from before this tick are stale
	supplied uint64   // and from before this one, as a newer block has supplied the key

	// Where those slices start out:
	first         [1]*Fact
	firstServed   [6]int32
	firstServedTo [1]uint64
}

type entryID struct {
	index *model.Index
	key   string
}

// Advance says which of the block's keys the facts that follow come from.
func (b *Block) Advance(ordinal int) { b.ordinal = ordinal }

// Open starts a fact with no rows. It returns nil if the key is not one that
// a lookup can have, or if the block has that fact already.
func (b *Block) Open(layout *Layout, key Key) *Fact {
	id := factID{layout: layout, key: key.text}
	if key == (Key{}) || b.opened[id] != nil {
		return nil
	}
	if !b.claim(factSize + rowset.SizeOf(key.text) + 8*int64(len(layout.Columns))) {
		b.full = true
		return nil
	}
	if b.opened == nil {
		b.opened = make(map[factID]*Fact, len(b.asked))
	}
	f := &b.newFacts.take(1)[0]
	*f = Fact{layout: layout, block: b, key: key, ordinal: b.ordinal}
	b.opened[id], b.facts = f, append(b.facts, f)
	return f
}

// Keep copies a view's part of a row, and reports false if there is no room.
// The row belongs to the fact with the given layout and key. If that can have
// only one and has it, as when many owners share a target, the copy is reused.
func (b *Block) Keep(view *rowset.View, values []driver.Value, layout *Layout, key Key) (rowset.Row, bool) {
	if layout.Index.Single() {
		if f := b.opened[factID{layout: layout, key: key.text}]; f != nil && f.key == key && !f.void && len(f.rows) == 1 {
			return f.rows[0], true
		}
	}
	return b.copyRow(view, values)
}

func (b *Block) copyRow(view *rowset.View, values []driver.Value) (rowset.Row, bool) {
	b.report.Rows++
	row := view.RowIn(b.cells.take(view.Width()), values)
	size := rowset.SizeOfRow(row.Values)
	if id := [2]*rowset.Header{row.Header}; row.Header != b.header && b.headers[id] == nil {
		b.header, b.headers[id] = row.Header, row.Header
		size += row.Header.Size()
	}
	return row, !b.full && b.claim(size)
}

// Add appends a row that the block has kept. It reports false if there is no room.
func (f *Fact) Add(row rowset.Row) bool {
	if f == nil {
		return true
	}
	f.rows = f.block.newRows.add(f.rows, row)
	return f.block.claim(rowset.RowSize)
}

// AddJoined is Add for a row made of two.
func (f *Fact) AddJoined(left, right rowset.Row) bool {
	if f == nil {
		return true
	}
	b, id := f.block, [2]*rowset.Header{left.Header, right.Header}
	row := rowset.Row{Header: b.headers[id], Values: slices.Concat(left.Values, right.Values)}
	size := rowset.CellSize * int64(len(row.Values))
	if row.Header == nil {
		row.Header = rowset.JoinHeaders(left.Header, right.Header)
		b.headers[id] = row.Header
		size += row.Header.Size()
	}
	return b.claim(size) && f.Add(row)
}

// Void says that the rows may not be those that the lookup would get. It
// will go to the database.
func (f *Fact) Void() {
	if f != nil {
		f.void = true
	}
}

// Store puts a block's facts in the cache. It reports false if they did not
// all fit; the block has then failed.
func (b *Block) Store() bool {
	c := b.cache
	if b.full || !b.claim(b.overhead()) {
		b.Fail()
		return false
	}
	if len(c.entries) < len(b.facts) { // growing by degrees would hash each key several times
		grown := make(map[entryID]*entry, len(c.entries)+len(b.facts))
		maps.Copy(grown, c.entries)
		c.entries = grown
	}
	for _, f := range b.facts {
		id := entryID{index: f.layout.Index, key: f.key.text}
		e := c.entries[id]
		if e == nil {
			e = new(entry)
			e.facts, e.served, e.servedTo = e.first[:0], e.firstServed[:0], e.firstServedTo[:0]
			c.entries[id] = e
		}
		e.facts = slices.DeleteFunc(e.facts, f.replaces)
		if e.facts = append(e.facts[max(0, len(e.facts)+1-maxFacts):], f); len(e.facts) > 1 {
			e.first[0] = nil
		}
	}
	b.report.Keys, b.report.Took = len(b.asked), c.now().Sub(b.started)
	if b.pace != nil {
		b.pace.loaded(b)
		b.statement.noteBlock(b.size, b.report.Took, len(b.asked))
	}
	b.filling, b.keys, b.tick = filling{}, nil, c.nextTick()
	c.blocks = append(c.blocks, b)
	return true
}

// overhead returns the memory that a block holds apart from its facts.
func (b *Block) overhead() int64 {
	size := blockSize + 2*rowset.CellSize*int64(len(b.asked))
	var layouts []*Layout
	for _, f := range b.facts {
		if !slices.Contains(layouts, f.layout) {
			layouts = append(layouts, f.layout)
			size += f.layout.Empty.Size()
		}
	}
	return size
}

// replaces reports whether f answers all that an older fact of its key does.
func (f *Fact) replaces(old *Fact) bool {
	return !f.void && f.key.takes(old.key) && f.layout.Columns.Has(old.layout.Columns...) &&
		slices.Equal(f.layout.Order, old.layout.Order)
}

// withdrawFacts takes a block's facts out of the cache.
func (b *Block) withdrawFacts() {
	c := b.cache
	if b.pace != nil && b.pace.latest == b {
		b.pace.settle()
	}
	if c.ended {
		c.entries = nil
		return
	}
	for _, f := range b.facts {
		id := entryID{index: f.layout.Index, key: f.key.text}
		if e := c.entries[id]; e != nil {
			if e.facts = slices.DeleteFunc(e.facts, func(held *Fact) bool { return held.block == b }); len(e.facts) == 0 {
				delete(c.entries, id)
			}
		}
	}
	if len(c.entries) == 0 {
		c.entries = nil // an emptied map keeps its memory
	}
}
