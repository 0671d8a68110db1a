package readahead

import (
	"database/sql/driver"

	"github.com/cmpsql/cmpsql/internal/rowset"
)

// A Found is the result of a finder that was sent with more columns than the
// program asked for. It keeps the program's part until that has been read.
type Found struct {
	block *Block // never in the cache, so that it is freed as soon as it is read
	rows  []rowset.Row
}

// NewFound returns an empty result. The caller ends with Answer or Abandon.
func (c *Cache) NewFound(s *Statement) *Found { return &Found{block: c.NewBlock(s)} }

// Add copies the program's part of a row. It reports false if there is no room.
func (f *Found) Add(view *rowset.View, values []driver.Value) bool {
	row, ok := f.block.copyRow(view, values)
	f.rows = append(f.rows, row)
	return ok
}

// Answer delivers the rows to list, and returns them. empty describes a result with none.
func (f *Found) Answer(list *List, empty *rowset.Header) *Answer {
	for i, row := range f.rows {
		list.Deliver(i, row.Values)
	}
	list.Close()
	f.block.readers, f.block.withdrawn = 1, true
	return &Answer{block: f.block, Rows: f.rows, empty: empty}
}

// Abandon discards the rows.
func (f *Found) Abandon() { f.block.Abandon() }
