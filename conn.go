package cmpsql

import (
	"context"
	"database/sql/driver"

	"github.com/cmpsql/cmpsql/internal/drivercall"
	"github.com/cmpsql/cmpsql/internal/loader"
)

// baseConn is what every wrapped connection implements. For each optional
// interface here, one answer has the same effect as not implementing it.
type baseConn interface {
	driver.Conn
	driver.ConnPrepareContext
	driver.ConnBeginTx
	driver.Pinger
	driver.NamedValueChecker
	unwrap() driver.Conn
}

var (
	_ baseConn = (*conn)(nil)
	// These two make database/sql convert arguments before it prepares.
	_ driver.QueryerContext = (*conn)(nil)
	_ driver.ExecerContext  = (*conn)(nil)
)

type conn struct {
	inner   driver.Conn
	queryer driver.QueryerContext
	execer  driver.ExecerContext
	checker driver.NamedValueChecker // may be nil
	session *loader.Session
}

func newConn(inner driver.Conn, session *loader.Session) *conn {
	checker, _ := inner.(driver.NamedValueChecker)
	return &conn{inner: inner, queryer: drivercall.Queryer(inner), execer: drivercall.Execer(inner), checker: checker, session: session}
}

func (c *conn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	if c.session.PassesQuery(ctx, query, args) {
		rows, err := c.session.Sender(c.queryer).QueryContext(ctx, query, args)
		return c.session.PassedQuery(ctx, query, rows, err)
	}
	return c.session.Query(ctx, query, args, loader.Unprepared, func() (driver.Rows, error) {
		return c.queryer.QueryContext(ctx, query, args)
	})
}

func (c *conn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	if c.session.PassesExec(ctx, query) {
		result, err := c.execer.ExecContext(ctx, query, args)
		c.session.PassedExec(query, err)
		return result, err
	}
	return c.session.Exec(ctx, query, func() (driver.Result, error) {
		return c.execer.ExecContext(ctx, query, args)
	})
}

func (c *conn) PrepareContext(ctx context.Context, query string) (driver.Stmt, error) {
	inner, err := c.session.Prepare(ctx, query, func() (driver.Stmt, error) {
		return drivercall.Prepare(ctx, c.inner, query)
	})
	if err != nil {
		return nil, err
	}
	return wrapStmt(c, inner, query), nil
}

func (c *conn) Prepare(query string) (driver.Stmt, error) {
	return c.PrepareContext(context.Background(), query)
}

func (c *conn) BeginTx(ctx context.Context, opts driver.TxOptions) (driver.Tx, error) {
	var inner driver.Tx
	err := c.session.Begin(ctx, opts, func() (err error) {
		inner, err = drivercall.Begin(ctx, c.inner, opts)
		return err
	})
	if err != nil {
		return nil, err
	}
	return tx{inner: inner, session: c.session}, nil
}

func (c *conn) Begin() (driver.Tx, error) { return c.BeginTx(context.Background(), driver.TxOptions{}) }

func (c *conn) Ping(ctx context.Context) error {
	if p, ok := c.inner.(driver.Pinger); ok {
		return c.session.Use(func() error { return p.Ping(ctx) })
	}
	return nil
}

// CheckNamedValue does for the commonest types what database/sql would, which repays the call.
func (c *conn) CheckNamedValue(arg *driver.NamedValue) error {
	if c.checker != nil {
		return c.checker.CheckNamedValue(arg)
	}
	switch v := arg.Value.(type) {
	case int64, string:
	case int:
		arg.Value = int64(v)
	default:
		return driver.ErrSkip
	}
	return nil
}

func (c *conn) Close() error { return c.inner.Close() }

func (c *conn) unwrap() driver.Conn {
	c.session.Expose()
	return c.inner
}
