package faulty

import (
	"cmp"
	"database/sql/driver"
	"io"

	"github.com/cmpsql/cmpsql/internal/rowset"
)

type rows struct {
	driver.Rows
	conn   *conn
	query  string
	read   int
	failed bool
	closed bool
}

func (r *rows) before(phase Phase) error {
	return r.conn.hook(Step{Query: r.query, Phase: phase, Row: r.read, conn: r.conn.Conn, rows: r})
}

func (r *rows) Next(dest []driver.Value) error {
	if err := r.before(Next); err != nil {
		return err
	}
	err := rowset.Read(r.Rows, dest)
	if err == nil {
		r.read++
	} else {
		r.failed = err != io.EOF //nolint:errorlint // as database/sql compares
	}
	return err
}

func (r *rows) Close() error {
	if r.failed { // a statement has only one error
		return r.close()
	}
	return cmp.Or(r.before(Close), r.close())
}

func (r *rows) close() error {
	if r.closed {
		return nil
	}
	r.closed = true
	return r.Rows.Close()
}

// ColumnTypeDatabaseTypeName is passed on because a mapping's joins go by it.
func (r *rows) ColumnTypeDatabaseTypeName(index int) string {
	if typed, ok := r.Rows.(driver.RowsColumnTypeDatabaseTypeName); ok && !r.closed {
		return typed.ColumnTypeDatabaseTypeName(index)
	}
	return ""
}
