// Package drivercall calls a driver as database/sql would: through the
// context methods where it has them, and the older ones where it does not.
package drivercall

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
)

// These repeat database/sql's messages, which a program would see without the wrapper.
var (
	errNamed     = errors.New("sql: driver does not support the use of Named Parameters")
	errIsolation = errors.New("sql: driver does not support non-default isolation level")
	errReadOnly  = errors.New("sql: driver does not support read-only transactions")
)

// Prepare prepares a statement.
func Prepare(ctx context.Context, conn driver.Conn, query string) (driver.Stmt, error) {
	if c, ok := conn.(driver.ConnPrepareContext); ok {
		return c.PrepareContext(ctx, query)
	}
	stmt, err := conn.Prepare(query)
	if err == nil && ctx.Err() != nil {
		_ = stmt.Close() // the cancellation is the error to report
		return nil, ctx.Err()
	}
	return stmt, err
}

// Begin starts a transaction.
func Begin(ctx context.Context, conn driver.Conn, opts driver.TxOptions) (driver.Tx, error) {
	if c, ok := conn.(driver.ConnBeginTx); ok {
		return c.BeginTx(ctx, opts)
	}
	if opts.Isolation != driver.IsolationLevel(sql.LevelDefault) {
		return nil, errIsolation
	}
	if opts.ReadOnly {
		return nil, errReadOnly
	}
	tx, err := conn.Begin()
	if err == nil && ctx.Err() != nil {
		_ = tx.Rollback() // the cancellation is the error to report
		return nil, ctx.Err()
	}
	return tx, err
}

// RunsUnprepared reports whether conn has any way to run a statement
// without preparing it.
func RunsUnprepared(conn driver.Conn) bool {
	switch conn.(type) {
	case driver.QueryerContext, driver.Queryer, driver.ExecerContext, driver.Execer:
		return true
	default:
		return false
	}
}

// Query runs a query unprepared, or returns [driver.ErrSkip].
func Query(ctx context.Context, conn driver.Conn, query string, args []driver.NamedValue) (driver.Rows, error) {
	switch c := conn.(type) {
	case driver.QueryerContext:
		return c.QueryContext(ctx, query, args)
	case driver.Queryer:
		return positional(ctx, args, func(values []driver.Value) (driver.Rows, error) { return c.Query(query, values) })
	default:
		return nil, driver.ErrSkip
	}
}

// Exec runs a statement unprepared, or returns [driver.ErrSkip].
func Exec(ctx context.Context, conn driver.Conn, query string, args []driver.NamedValue) (driver.Result, error) {
	switch c := conn.(type) {
	case driver.ExecerContext:
		return c.ExecContext(ctx, query, args)
	case driver.Execer:
		return positional(ctx, args, func(values []driver.Value) (driver.Result, error) { return c.Exec(query, values) })
	default:
		return nil, driver.ErrSkip
	}
}

// ExecAnyhow is Exec that prepares the statement if it has to.
func ExecAnyhow(ctx context.Context, conn driver.Conn, query string, args []driver.NamedValue) (driver.Result, error) {
	result, err := Exec(ctx, conn, query, args)
	if !errors.Is(err, driver.ErrSkip) {
		return result, err
	}
	stmt, err := Prepare(ctx, conn, query)
	if err != nil {
		return nil, err
	}
	result, err = ExecStmt(ctx, stmt, args)
	return result, cmp.Or(err, stmt.Close())
}

// QueryStmt runs a prepared query.
func QueryStmt(ctx context.Context, stmt driver.Stmt, args []driver.NamedValue) (driver.Rows, error) {
	if s, ok := stmt.(driver.StmtQueryContext); ok {
		return s.QueryContext(ctx, args)
	}
	return positional(ctx, args, stmt.Query)
}

// ExecStmt runs a prepared statement.
func ExecStmt(ctx context.Context, stmt driver.Stmt, args []driver.NamedValue) (driver.Result, error) {
	if s, ok := stmt.(driver.StmtExecContext); ok {
		return s.ExecContext(ctx, args)
	}
	return positional(ctx, args, stmt.Exec)
}

// Numbered gives each value its ordinal.
func Numbered(values []driver.Value) []driver.NamedValue {
	args := make([]driver.NamedValue, len(values))
	for i, v := range values {
		args[i] = driver.NamedValue{Ordinal: i + 1, Value: v}
	}
	return args
}

// positional calls a method that knows neither contexts nor names.
func positional[T any](
	ctx context.Context, args []driver.NamedValue, call func([]driver.Value) (T, error),
) (T, error) {
	var none T
	values := make([]driver.Value, len(args))
	for i, arg := range args {
		if arg.Name != "" {
			return none, errNamed
		}
		values[i] = arg.Value
	}
	if err := ctx.Err(); err != nil {
		return none, err
	}
	return call(values)
}

// Queryer returns conn itself if it can, and otherwise what calls [Query].
func Queryer(conn driver.Conn) driver.QueryerContext {
	if c, ok := conn.(driver.QueryerContext); ok {
		return c
	}
	return older{conn}
}

// Execer is [Queryer] for [Exec].
func Execer(conn driver.Conn) driver.ExecerContext {
	if c, ok := conn.(driver.ExecerContext); ok {
		return c
	}
	return older{conn}
}

type older struct{ conn driver.Conn }

func (o older) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	return Query(ctx, o.conn, query, args)
}

func (o older) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	return Exec(ctx, o.conn, query, args)
}
