package cmpsql

import (
	"context"
	"database/sql/driver"

	"github.com/cmpsql/cmpsql/internal/drivercall"
	"github.com/cmpsql/cmpsql/internal/loader"
)

var (
	_ driver.Stmt              = (*stmt)(nil)
	_ driver.StmtQueryContext  = (*stmt)(nil)
	_ driver.StmtExecContext   = (*stmt)(nil)
	_ driver.NamedValueChecker = (*stmt)(nil)
	_ driver.ColumnConverter   = (*convertingStmt)(nil)
)

type stmt struct {
	conn    *conn
	inner   driver.Stmt
	query   string
	reading loader.Reading // that it was prepared under
}

// convertingStmt is apart because a ColumnConverter changes how arguments
// are converted just by existing.
type convertingStmt struct {
	stmt
	converter driver.ColumnConverter
}

func wrapStmt(c *conn, inner driver.Stmt, query string) driver.Stmt {
	reading := c.session.Reading()
	if converter, ok := inner.(driver.ColumnConverter); ok {
		return &convertingStmt{stmt: stmt{conn: c, inner: inner, query: query, reading: reading}, converter: converter}
	}
	return &stmt{conn: c, inner: inner, query: query, reading: reading}
}

func (s *stmt) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	protocol := loader.Prepared
	if s.reading != s.conn.session.Reading() {
		protocol = loader.Outdated
	} else if s.conn.session.PassesQuery(ctx, s.query, args) {
		rows, err := drivercall.QueryStmt(ctx, s.inner, args)
		return s.conn.session.PassedQuery(ctx, s.query, rows, err)
	}
	return s.conn.session.Query(ctx, s.query, args, protocol, func() (driver.Rows, error) {
		return drivercall.QueryStmt(ctx, s.inner, args)
	})
}

func (s *stmt) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	if s.conn.session.PassesExec(ctx, s.query) {
		result, err := drivercall.ExecStmt(ctx, s.inner, args)
		s.conn.session.PassedExec(s.query, err)
		return result, err
	}
	return s.conn.session.Exec(ctx, s.query, func() (driver.Result, error) {
		return drivercall.ExecStmt(ctx, s.inner, args)
	})
}

func (s *stmt) Query(args []driver.Value) (driver.Rows, error) {
	return s.QueryContext(context.Background(), drivercall.Numbered(args))
}

func (s *stmt) Exec(args []driver.Value) (driver.Result, error) {
	return s.ExecContext(context.Background(), drivercall.Numbered(args))
}

// CheckNamedValue falls back on the connection's checker, which this method hides.
func (s *stmt) CheckNamedValue(arg *driver.NamedValue) error {
	if checker, ok := s.inner.(driver.NamedValueChecker); ok {
		return checker.CheckNamedValue(arg)
	}
	if s.conn.checker != nil {
		return s.conn.checker.CheckNamedValue(arg)
	}
	return driver.ErrSkip
}

func (s *stmt) NumInput() int { return s.inner.NumInput() }

func (s *stmt) Close() error { return s.conn.session.Use(s.inner.Close) }

func (s *convertingStmt) ColumnConverter(index int) driver.ValueConverter {
	return s.converter.ColumnConverter(index)
}
