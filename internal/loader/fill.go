package loader

import (
	"context"
	"database/sql/driver"
	"errors"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/jointree"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/stats"
)

var errUnexpectedRows = errors.New("cmpsql: the rows are not those that the statement should give")

// fill runs the statement for a tree, and reports whether its block has every
// row. If not, the block is gone.
func (t *transaction) fill(ctx context.Context, q *call, r *treeReader, args []driver.NamedValue) bool {
	var readErr error // which leaves the transaction as it is
	err := t.guarded(ctx, func() error {
		return t.limited(ctx, false, r.fetch.Query, func(query string) error {
			h, err := t.openBlock(ctx, t.parsedAnew(query), args)
			if err != nil {
				return err
			}
			err = r.read(h, &readErr)
			return firstError(err, h.close())
		})
	})
	if errors.Is(readErr, jointree.ErrChanged) || errors.Is(readErr, jointree.ErrNotUnique) {
		t.catalog.ForgetTables()
	}
	switch {
	case err == nil && readErr == nil:
		q.strikes.Store(0)
		return true
	case errors.Is(err, errNoGuard):
		r.block.Abandon()
		return false
	case err == nil && errors.Is(readErr, jointree.ErrNoRoom) && len(r.block.Asked()) > 1:
		r.block.Fail() // a smaller window may fit
	default:
		r.block.Abandon()
		t.decline(q.statement)
		if t.shared.dialect.Portable {
			t.aborted = err
		}
	}
	t.noteBlock(ctx, q, r.block.Report(), failureOf(err, errors.Is(readErr, jointree.ErrNoRoom)))
	return false
}

// failureOf says why a block that was sent is of no use.
func failureOf(err error, overflowed bool) stats.Reason {
	switch {
	case err != nil:
		return stats.Failed
	case overflowed:
		return stats.Memory
	default:
		return stats.Unsupported
	}
}

// A treeReader moves the rows of a tree's statement into a block.
type treeReader struct {
	tx     *transaction
	tree   *jointree.Tree
	fetch  dialect.Fetch
	block  *readahead.Block
	name   string
	reader *jointree.Reader

	start          int // of the tail
	rows           int64
	number, branch int // of the latest row
	seen           []bool
	byText         map[string]int // the window's keys, where rows have no number

	// For a finder:
	found    *readahead.Found
	selected int // how many columns are the program's, if the tail has them too
	program  *rowset.View
	empty    *rowset.Header
}

// read returns the database's error, and puts any of its own in failure.
func (r *treeReader) read(h *hiddenRows, failure *error) error {
	d := r.tx.shared.dialect
	if r.start = len(h.values) - r.fetch.Tail; r.start < 0 || r.start > 0 && (r.found == nil || d.Portable) {
		*failure = errUnexpectedRows
		return nil
	}
	source := jointree.Source{Rows: h.rows, TypesVaryByRow: d.TypesVaryByRow, Forms: d.Mapped.Forms, Alike: d.Mapped.Alike}
	for _, places := range r.fetch.At {
		at := make([]int, len(places))
		for i, place := range places {
			// A PRAGMA can make SQLite name columns by their text.
			if at[i] = r.start + place; dialect.IsOwnName(h.rows.Columns()[at[i]]) {
				*failure = errUnexpectedRows
				return nil
			}
		}
		source.At = append(source.At, at)
	}
	if d.Mapped.CollationsQuery != "" {
		if source.Described = r.described(h.rows, source.At); source.Described == nil {
			*failure = errUnexpectedRows
			return nil
		}
	}
	r.reader = jointree.NewReader(r.tree, source, r.block, r.name)
	r.number, r.seen = -1, make([]bool, len(r.block.Asked()))
	if r.found != nil {
		r.program = rowset.NewView(h.rows, rowset.Span(0, r.start+r.selected), d.TypesVaryByRow)
	}

	err := h.each(func(row []driver.Value) bool {
		*failure = r.take(row)
		return *failure == nil
	})
	if err == nil && *failure == nil {
		r.takeAbsent()
	}
	if r.reader.End(); r.found != nil {
		r.empty = r.program.Last()
	}
	return err
}

func (r *treeReader) take(row []driver.Value) error {
	if r.rows++; r.rows >= r.block.MaxRows() {
		return jointree.ErrNoRoom
	}
	number, branch := r.place(row)
	first := number != r.number || branch != r.branch
	switch {
	case number < 0, mayBeErased(r.tx.shared.dialect, row), r.found == nil && (number >= len(r.seen) || number != r.number && r.seen[number]):
		return errUnexpectedRows
	case first && r.found == nil:
		r.seen[number] = true
		r.block.Advance(number)
		r.reader.Begin(r.block.Asked()[number], branch)
	case first:
		if number != r.number && !r.found.Add(r.program, row) {
			return jointree.ErrNoRoom
		}
		r.reader.Begin(r.reader.KeyIn(row), branch)
	}
	r.number, r.branch = number, branch
	return r.reader.Row(row, first)
}

// place returns which key or row of the finder a row belongs to, or -1, and its branch.
func (r *treeReader) place(row []driver.Value) (number, branch int) {
	switch {
	case !r.tx.shared.dialect.Portable:
		n, ok := row[r.start].(int64)
		if b, _ := row[r.start+1].(int64); r.tree.Branches > 1 {
			branch = int(b)
		}
		if !ok {
			return -1, 0
		}
		return int(n), branch
	case r.found != nil:
		return r.number + 1, 0
	case r.byText == nil:
		r.byText = make(map[string]int)
		for i, key := range r.block.Asked() {
			r.byText[key.Text()] = i
		}
	}
	if number, ok := r.byText[r.reader.KeyIn(row).Text()]; ok {
		return number, 0
	}
	return -1, 0
}

// takeAbsent notes the window's keys that have no row.
func (r *treeReader) takeAbsent() {
	for number, key := range r.block.Asked() {
		if r.seen[number] {
			continue
		}
		r.block.Advance(number)
		// Where Go matched rows to keys, another spelling may have taken this one's.
		if r.reader.Begin(key, 0); r.tx.shared.dialect.Portable && !key.IsInteger() {
			r.reader.Doubt()
		}
	}
}
