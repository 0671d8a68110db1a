package loader

import (
	"database/sql/driver"
	"io"
)

var (
	_ typedRows                = (*watched)(nil)
	_ driver.RowsNextResultSet = (*watched)(nil)
)

// watched is the result of a query that passed. Unless it is pure it may be
// a write, and a scope may have opened by the time that it ends.
type watched struct {
	columnTypes
	session *Session
	pure    bool
}

func (w *watched) Columns() []string { return w.live.Columns() }

func (w *watched) Next(dest []driver.Value) error { return w.live.Next(dest) }

func (w *watched) HasNextResultSet() bool {
	sets, ok := w.live.(driver.RowsNextResultSet)
	return ok && sets.HasNextResultSet()
}

func (w *watched) NextResultSet() error {
	sets, ok := w.live.(driver.RowsNextResultSet)
	if !ok {
		return io.EOF
	}
	err := sets.NextResultSet()
	w.session.shared.noteResultSet(err)
	return err
}

func (w *watched) Close() error {
	err := w.live.Close()
	w.live = nil
	if w.session.closedResult(); !w.pure {
		w.session.shared.noteWrite()
	}
	return err
}
