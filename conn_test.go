package cmpsql_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
)

// A fake is a connector whose connections log the calls that reach them.
type fake struct {
	calls []string
	// dress adds optional interfaces to a connection that has none.
	dress func(minimalConn) driver.Conn
}

func (f *fake) log(format string, args ...any) {
	f.calls = append(f.calls, fmt.Sprintf(format, args...))
}

func (f *fake) Connect(context.Context) (driver.Conn, error) {
	f.log("connect")
	return f.dress(minimalConn{f}), nil
}

func (f *fake) Driver() driver.Driver { return nil }

func (f *fake) Close() error {
	f.log("close connector")
	return nil
}

type minimalConn struct{ f *fake }

func (c minimalConn) Prepare(query string) (driver.Stmt, error) {
	c.f.log("prepare %s", query)
	if query == "converted" {
		return convertingStmt{minimalStmt(c)}, nil
	}
	return minimalStmt(c), nil
}
func (c minimalConn) Begin() (driver.Tx, error) { c.f.log("begin"); return c, nil }
func (c minimalConn) Commit() error             { c.f.log("commit"); return nil }
func (c minimalConn) Rollback() error           { c.f.log("rollback"); return nil }
func (c minimalConn) Close() error              { c.f.log("close"); return nil }

type minimalStmt struct{ f *fake }

func (s minimalStmt) NumInput() int { return 1 }
func (s minimalStmt) Close() error  { s.f.log("close statement"); return nil }
func (s minimalStmt) Exec(args []driver.Value) (driver.Result, error) {
	s.f.log("exec %#v", args)
	return driver.ResultNoRows, nil
}
func (s minimalStmt) Query(args []driver.Value) (driver.Rows, error) {
	s.f.log("query %#v", args)
	return nil, assert.AnError
}

type convertingStmt struct{ minimalStmt }

func (convertingStmt) ColumnConverter(int) driver.ValueConverter { return driver.String }

// The optional interfaces, to be mixed in.
type (
	resetter  struct{ f *fake }
	validator struct{ f *fake }
	execer    struct{ f *fake }
	checker   struct{}
)

func (r resetter) ResetSession(context.Context) error { r.f.log("reset"); return driver.ErrBadConn }
func (v validator) IsValid() bool                     { v.f.log("validate"); return true }
func (e execer) Exec(query string, args []driver.Value) (driver.Result, error) {
	if e.f.log("exec unprepared %s %#v", query, args); query == "converted" {
		return nil, driver.ErrSkip
	}
	return driver.ResultNoRows, nil
}
func (e execer) Query(query string, args []driver.Value) (driver.Rows, error) {
	e.f.log("query unprepared %s %#v", query, args)
	return nil, driver.ErrSkip
}
func (checker) CheckNamedValue(arg *driver.NamedValue) error {
	if _, ok := arg.Value.(complex128); ok {
		return nil
	}
	return driver.ErrSkip
}

// loggedValuer shows how often an argument is converted.
type loggedValuer struct{ f *fake }

func (v loggedValuer) Value() (driver.Value, error) { v.f.log("value"); return "v", nil }

func exercise(t *testing.T, f *fake, db *sql.DB) []string {
	t.Helper()
	ctx := t.Context()
	f.log("ping: %v", db.PingContext(ctx))
	for _, query := range []string{"plain", "converted"} {
		for _, arg := range []any{7, 2i, loggedValuer{f}, sql.Named("n", 7)} {
			_, err := db.ExecContext(ctx, query, arg)
			f.log("exec: %v; query: %v", err, db.QueryRowContext(ctx, query, arg).Err())
		}
	}
	for _, options := range []*sql.TxOptions{{ReadOnly: true}, {Isolation: sql.LevelSerializable}, nil} {
		tx, err := db.BeginTx(ctx, options)
		if f.log("begin: %v", err); err == nil {
			require.NoError(t, tx.Commit())
		}
	}
	require.NoError(t, db.Close())
	return f.calls
}

// Whatever a driver implements, database/sql must treat it the same through the wrapper.
func TestDriverSeesTheSameCalls(t *testing.T) {
	for name, dress := range map[string]func(minimalConn) driver.Conn{
		"nothing optional": func(c minimalConn) driver.Conn { return c },
		"resetter and checker": func(c minimalConn) driver.Conn {
			return struct {
				minimalConn
				resetter
				checker
			}{c, resetter(c), checker{}}
		},
		"validator": func(c minimalConn) driver.Conn {
			return struct {
				minimalConn
				validator
			}{c, validator(c)}
		},
		"resetter and validator": func(c minimalConn) driver.Conn {
			return struct {
				minimalConn
				resetter
				validator
			}{c, resetter(c), validator(c)}
		},
		"execer and validator": func(c minimalConn) driver.Conn {
			return struct {
				minimalConn
				execer
				validator
			}{c, execer(c), validator(c)}
		},
	} {
		t.Run(name, func(t *testing.T) {
			bare, wrapped := &fake{dress: dress}, &fake{dress: dress}
			assert.Equal(t, exercise(t, bare, sql.OpenDB(bare)), exercise(t, wrapped, sql.OpenDB(cmpsql.Wrap(wrapped))))
		})
	}
}

func TestWrapReportsBadOptionsOnConnect(t *testing.T) {
	f := &fake{}
	db := sql.OpenDB(cmpsql.Wrap(f, cmpsql.WithPageSize(0)))
	require.ErrorContains(t, db.PingContext(t.Context()), "WithPageSize")
	require.NoError(t, db.Close())
	assert.Equal(t, []string{"close connector"}, f.calls)

	db = sql.OpenDB(cmpsql.Wrap(nil))
	require.ErrorContains(t, db.PingContext(t.Context()), "nil connector")
	require.NoError(t, db.Close())
}
