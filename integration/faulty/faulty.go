// Package faulty wraps a real driver so that a test can act, or fail, before
// any step of a statement.
package faulty

import (
	"context"
	"database/sql"
	"database/sql/driver"

	"github.com/cmpsql/cmpsql/internal/drivercall"
)

// A Phase is a part of a statement's life.
type Phase string

// The phases, in the order that they come.
const (
	Send  Phase = "send"
	Next  Phase = "next" // once for each row, and once for the end
	Close Phase = "close"
)

// A Step is a call that is about to reach the real driver.
type Step struct {
	Query string
	Phase Phase
	// Row is how many rows have been read.
	Row int

	conn driver.Conn
	rows *rows // nil in Send
}

// Instead gives the step's statement up, and runs another on its connection.
func (s Step) Instead(ctx context.Context, query string) error {
	if s.rows != nil {
		if err := s.rows.close(); err != nil {
			return err
		}
	}
	_, err := drivercall.ExecAnyhow(ctx, s.conn, query, nil)
	return err
}

// A Hook runs before each step. If it returns an error, so does the step.
type Hook func(Step) error

// Open returns a connector for the driver registered under name.
func Open(name, dsn string, hook Hook) (driver.Connector, error) {
	db, err := sql.Open(name, dsn)
	if err != nil {
		return nil, err
	}
	return &connector{driver: db.Driver(), dsn: dsn, hook: hook}, db.Close()
}

type connector struct {
	driver driver.Driver
	dsn    string
	hook   Hook
}

func (c *connector) Connect(context.Context) (driver.Conn, error) {
	inner, err := c.driver.Open(c.dsn)
	if err != nil {
		return nil, err
	}
	wrapped := &conn{Conn: inner, hook: c.hook}
	// Whether the pool keeps a connection depends on this interface being there.
	if v, ok := inner.(driver.Validator); ok {
		return struct {
			*conn
			driver.Validator
		}{wrapped, v}, nil
	}
	return wrapped, nil
}

func (c *connector) Driver() driver.Driver { return c.driver }

type conn struct {
	driver.Conn
	hook Hook
}

func (c *conn) query(query string, send func() (driver.Rows, error)) (driver.Rows, error) {
	if err := c.hook(Step{Query: query, Phase: Send, conn: c.Conn}); err != nil {
		return nil, err
	}
	inner, err := send()
	if err != nil {
		return nil, err
	}
	return &rows{Rows: inner, conn: c, query: query}, nil
}

func (c *conn) exec(query string, send func() (driver.Result, error)) (driver.Result, error) {
	if err := c.hook(Step{Query: query, Phase: Send, conn: c.Conn}); err != nil {
		return nil, err
	}
	return send()
}

func (c *conn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	return c.query(query, func() (driver.Rows, error) { return drivercall.Query(ctx, c.Conn, query, args) })
}

func (c *conn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	return c.exec(query, func() (driver.Result, error) { return drivercall.Exec(ctx, c.Conn, query, args) })
}

func (c *conn) PrepareContext(ctx context.Context, query string) (driver.Stmt, error) {
	inner, err := drivercall.Prepare(ctx, c.Conn, query)
	if err != nil {
		return nil, err
	}
	return &stmt{Stmt: inner, conn: c, query: query}, nil
}

func (c *conn) BeginTx(ctx context.Context, opts driver.TxOptions) (driver.Tx, error) {
	return drivercall.Begin(ctx, c.Conn, opts)
}

func (c *conn) ResetSession(ctx context.Context) error {
	if r, ok := c.Conn.(driver.SessionResetter); ok {
		return r.ResetSession(ctx)
	}
	return nil
}

type stmt struct {
	driver.Stmt
	conn  *conn
	query string
}

func (s *stmt) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	return s.conn.query(s.query, func() (driver.Rows, error) { return drivercall.QueryStmt(ctx, s.Stmt, args) })
}

func (s *stmt) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	return s.conn.exec(s.query, func() (driver.Result, error) { return drivercall.ExecStmt(ctx, s.Stmt, args) })
}
