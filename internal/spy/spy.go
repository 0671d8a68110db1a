// Package spy records what reaches a real driver. The tests and the demo put
// it below the wrapper to count statements.
package spy

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/drivercall"
)

// A Connector opens connections of a registered driver and logs their statements.
type Connector struct {
	// WrapRows, if set, may replace the rows of each query. Otherwise they
	// are the driver's own, with all of their optional interfaces.
	WrapRows func(query string, rows driver.Rows) driver.Rows

	driver driver.Driver
	dsn    string

	mu  sync.Mutex
	log Log

	prepares, unclosed atomic.Int64
}

// Open returns a connector for the driver registered under name.
func Open(name, dsn string) (*Connector, error) {
	db, err := sql.Open(name, dsn)
	if err != nil {
		return nil, err
	}
	return &Connector{driver: db.Driver(), dsn: dsn}, db.Close()
}

// Connect implements [driver.Connector].
func (c *Connector) Connect(context.Context) (driver.Conn, error) {
	inner, err := c.driver.Open(c.dsn)
	if err != nil {
		return nil, err
	}
	return &conn{Conn: inner, spy: c}, nil
}

// Driver returns the real driver.
func (c *Connector) Driver() driver.Driver { return c.driver }

// Take returns the statements run since the last call, other than BEGIN,
// COMMIT and ROLLBACK.
func (c *Connector) Take() Log {
	c.mu.Lock()
	defer c.mu.Unlock()
	log := c.log
	c.log = nil
	return log
}

// Prepares returns how many statements have been prepared since the last call.
func (c *Connector) Prepares() int { return int(c.prepares.Swap(0)) }

// Unclosed returns how many prepared statements are open.
func (c *Connector) Unclosed() int { return int(c.unclosed.Load()) }

func (c *Connector) record(query string, err error) {
	if errors.Is(err, driver.ErrSkip) {
		return // it has yet to be sent
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.log = append(c.log, query)
}

func (c *Connector) query(query string, run func() (driver.Rows, error)) (driver.Rows, error) {
	rows, err := run()
	c.record(query, err)
	if err != nil || c.WrapRows == nil {
		return rows, err
	}
	return c.WrapRows(query, rows), nil
}

// A Log is statements in the order that they ran.
type Log []string

// Statements leaves out the wrapper's savepoints and catalog queries.
func (l Log) Statements() Log { return slices.DeleteFunc(slices.Clone(l), IsOverhead) }

// Blocks returns the statements that loaded a block.
func (l Log) Blocks() Log {
	return slices.DeleteFunc(l.Statements(), func(query string) bool { return !IsBlock(query) })
}

// IsOverhead reports a savepoint or catalog query of the wrapper's.
func IsOverhead(query string) bool {
	return strings.HasSuffix(query, dialect.Savepoint) || query == dialect.Begin || query == dialect.Rollback || query == dialect.Nothing ||
		strings.Contains(query, dialect.ColumnsAlias) ||
		slices.ContainsFunc(dialect.Known, func(d *dialect.Dialect) bool {
			return slices.Contains([]string{
				d.ScreenQuery, d.HomeQuery, d.CatalogQuery, d.SnapshotQuery, d.LimitQuery, d.RestoreQuery, d.LevelQuery, d.IdentityQuery,
				d.Mapped.KeysQuery, d.Mapped.SchemaQuery, d.Mapped.CollationsQuery,
			}, query)
		})
}

// IsBlock reports a statement that loads a block.
func IsBlock(query string) bool {
	return !IsOverhead(query) && (dialect.IsOwnName(query) || strings.Contains(query, "SELECT *, 0 FROM ("))
}

type conn struct {
	driver.Conn
	spy *Connector
}

func (c *conn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	return c.spy.query(query, func() (driver.Rows, error) { return drivercall.Query(ctx, c.Conn, query, args) })
}

func (c *conn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	result, err := drivercall.Exec(ctx, c.Conn, query, args)
	c.spy.record(query, err)
	return result, err
}

func (c *conn) PrepareContext(ctx context.Context, query string) (driver.Stmt, error) {
	c.spy.prepares.Add(1)
	inner, err := drivercall.Prepare(ctx, c.Conn, query)
	if err != nil {
		c.spy.record(query, err)
		return nil, err
	}
	c.spy.unclosed.Add(1)
	return &stmt{Stmt: inner, spy: c.spy, query: query}, nil
}

func (c *conn) BeginTx(ctx context.Context, opts driver.TxOptions) (driver.Tx, error) {
	return drivercall.Begin(ctx, c.Conn, opts)
}

func (c *conn) CheckNamedValue(arg *driver.NamedValue) error {
	if checker, ok := c.Conn.(driver.NamedValueChecker); ok {
		return checker.CheckNamedValue(arg)
	}
	return driver.ErrSkip
}

type stmt struct {
	driver.Stmt
	spy   *Connector
	query string
}

func (s *stmt) Close() error {
	s.spy.unclosed.Add(-1)
	return s.Stmt.Close()
}

func (s *stmt) QueryContext(ctx context.Context, args []driver.NamedValue) (driver.Rows, error) {
	return s.spy.query(s.query, func() (driver.Rows, error) { return drivercall.QueryStmt(ctx, s.Stmt, args) })
}

func (s *stmt) ExecContext(ctx context.Context, args []driver.NamedValue) (driver.Result, error) {
	s.spy.record(s.query, nil)
	return drivercall.ExecStmt(ctx, s.Stmt, args)
}
