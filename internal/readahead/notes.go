package readahead

import (
	"database/sql/driver"
	"slices"
	"time"

	"github.com/cmpsql/cmpsql/internal/rowset"
)

// maxNoted bounds the memory of [Notes], in bytes.
const maxNoted = 8 << 10

// Notes stand in for a [Cache] while no result has been long enough for a
// block. They only copy values, to memory that the next transaction reuses.
type Notes struct {
	least int   // rows that are too many
	room  int64 // bytes

	cells  []driver.Value
	closed []note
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
func NewNotes(l Limits) Notes { return Notes{least: l.leastList(), room: min(maxNoted, l.MaxMemory/8)} }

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
	if n.open.rows+1 >= n.least || size > n.room {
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
		n.closed = append(n.closed, *o)
	} else {
		clear(n.cells[o.from:])
		n.cells, n.size = n.cells[:o.from], o.sizeBefore
	}
	o.source = nil
	return listed
}

// InShortList is as for a [Cache].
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
	n.cells, n.closed, n.open, n.size = n.cells[:0], n.closed[:0], note{}, 0
}

// Adopt makes a list of each result in n. It returns that of the open one, or
// nil. The database began on that at the given time, and the caller closes it.
func (c *Cache) Adopt(n *Notes, started time.Time) *List {
	adopt := func(r note) *List {
		l, width := c.NewList(r.source, started), (r.to-r.from)/max(r.rows, 1)
		for row := range r.rows {
			l.Deliver(row, n.cells[r.from+row*width:][:width])
		}
		return l
	}
	for _, r := range n.closed {
		adopt(r)
	}
	if n.open.source == nil {
		return nil
	}
	return adopt(n.open)
}
