package loader

import (
	"database/sql/driver"
	"slices"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/rowset"
)

// A blockReader moves a block's rows from the driver into the cache.
type blockReader struct {
	dialect   *dialect.Dialect
	block     *readahead.Block
	statement *statement
	direct    *rowset.Header

	answered map[int64]bool // by key, if each may have only one row

	among *among // set if the block gives the key itself, not its number
	rows  int64

	overflowed, shuffled bool
	unfit                bool           // for an among
	empty                *rowset.Header // set once every row is in
}

func (r *blockReader) read(h *hiddenRows) error {
	header := r.headerOf(h)
	if header == nil {
		return nil
	}
	var (
		width    = len(r.direct.Names)
		previous []driver.Value
		erased   bool
	)
	err := h.each(func(row []driver.Value) bool {
		values := row[:width]
		if erased = r.among == nil && mayBeErased(r.dialect, values); erased {
			return false
		}
		if r.dialect.TypesVaryByRow && !rowset.SameStorage(previous, values) {
			header = r.retype(header, h.rows)
			previous = append(previous[:0], values...)
		}
		key, ok := row[width].(int64)
		if r.among != nil {
			if key, ok = r.among.place(r, row[width:]); !ok {
				return !r.unfit
			}
		} else if r.answered != nil {
			if r.shuffled = r.answered[key]; r.shuffled {
				return false
			}
			r.answered[key] = true
		}
		r.overflowed = !ok || !r.block.Add(key, rowset.Row{Header: header, Values: values})
		return !r.overflowed
	})
	if err != nil || r.overflowed || r.shuffled || r.unfit || erased {
		return err
	}
	if r.empty = header; r.dialect.TypesVaryByRow && r.block.LacksRows() {
		r.empty = r.retype(header, h.rows)
	}
	return nil
}

// headerOf describes a block's rows as the lookup's. It returns nil if they are not.
func (r *blockReader) headerOf(h *hiddenRows) *rowset.Header {
	width, added := len(r.direct.Names), 1
	if r.among != nil && r.among.sorts != nil {
		added++
	}
	if len(h.values) != width+added || r.among != nil && !r.takeKeyColumn(h.rows, width) {
		return nil
	}
	header := rowset.HeaderOf(h.rows, width)
	if !r.agrees(header) {
		return nil
	}
	if header.Names = r.direct.Names; r.dialect.SameType != nil && r.among == nil {
		header = r.direct.Allowing(header)
	}
	return header
}

// agrees reports whether a block's columns are those of the lookup itself.
func (r *blockReader) agrees(h *rowset.Header) bool {
	if !slices.EqualFunc(r.direct.Names, h.Names, r.dialect.SameColumn) {
		return false
	}
	if r.dialect.SameType != nil && r.among == nil {
		// The lookup's own types are out of date once those of its blocks change.
		earlier := r.statement.inBlock.Swap(h)
		return slices.EqualFunc(r.direct.Types, h.Types, r.dialect.SameType) && (earlier == nil || slices.Equal(earlier.Types, h.Types))
	}
	return slices.EqualFunc(r.direct.Types, h.Types, func(a, b rowset.ColumnType) bool {
		return a == b || r.dialect.TypesVaryByRow && a.DatabaseType == b.DatabaseType
	})
}

// retype returns the header for the row that rows is on.
func (r *blockReader) retype(old *rowset.Header, rows driver.Rows) *rowset.Header {
	h := old
	for i, was := range old.Types {
		if t := rowset.TypeOf(rows, i); t != was {
			if h == old {
				h = &rowset.Header{Names: old.Names, Types: slices.Clone(old.Types), DriverScans: old.DriverScans}
			}
			h.Types[i] = t
		}
	}
	return h
}
