package differential

import (
	"context"
	"database/sql"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql/internal/spy"
)

// A world is a schema with its data in a database. Every run starts from the same rows.
type world struct {
	*schema
	t      *testing.T
	ctx    context.Context
	target target
	// The two sides keep to their own connections, so that what the wrapper
	// leaves behind on one cannot reach the oracle.
	wrapped, bare *pool
	second        *sql.DB             // the second session, which also sets up
	first         map[string][]string // each table's rows before any program
}

func newWorld(t *testing.T, g target, dsn string, seed uint64) *world {
	t.Helper()
	// Drivers spend a goroutine on each call whose context can be cancelled.
	w := &world{schema: newSchema(newDice(seed, forSchema), g.engine), t: t, ctx: context.WithoutCancel(t.Context()), target: g}
	for _, p := range []**pool{&w.wrapped, &w.bare} {
		connector, err := spy.Open(g.driver, dsn)
		require.NoError(t, err)
		*p = &pool{Connector: connector}
	}
	var err error
	w.second, err = sql.Open(g.driver, dsn)
	require.NoError(t, err)
	w.second.SetMaxOpenConns(1)

	for _, table := range w.all() {
		w.exec(table.script...)
	}
	create, _ := w.extras()
	w.exec(create...)
	// The program's transaction cannot end while the second session waits for it.
	w.exec(pick(g.engine, "SET lock_timeout = 1", "SET innodb_lock_wait_timeout = 0", "PRAGMA busy_timeout = 0"))
	w.first = w.dump()
	return w
}

func (w *world) close() {
	require.Zero(w.t, w.wrapped.Unclosed(), "prepared statements")
	require.NoError(w.t, w.wrapped.disconnect())
	require.NoError(w.t, w.bare.disconnect())
	w.exec(pick(w.engine, "SET lock_timeout = '10s'", "SET lock_wait_timeout = 10", "PRAGMA busy_timeout = 10000"))
	_, drop := w.extras()
	w.exec(drop...)
	for _, t := range w.all() {
		w.exec("DROP TABLE " + t.name)
	}
	require.NoError(w.t, w.second.Close())
}

func (w *world) exec(statements ...string) {
	w.t.Helper()
	for _, s := range statements {
		_, err := w.second.ExecContext(w.ctx, s)
		require.NoError(w.t, err, s)
	}
}

// dump returns the rows of each table that a program can change.
func (w *world) dump() map[string][]string {
	tables := make(map[string][]string)
	for _, name := range append(mapped(w.tables, func(t *table) string { return t.name }), "visits") {
		rows, err := w.second.QueryContext(w.ctx, "SELECT * FROM "+name)
		require.NoError(w.t, err)
		o := &outcome{}
		r := newReader(rows, &step{unordered: true}, o)
		r.untyped = true
		r.read(0, 0)
		r.close()
		require.False(w.t, o.failed, o.seen)
		tables[name] = o.seen
	}
	return tables
}

// restore puts the first rows back, and returns those that a program left.
func (w *world) restore(p *program) map[string][]string {
	if !p.mayWrite() {
		return w.first
	}
	left := w.dump()
	for _, t := range w.tables {
		// SQLite may store equal values anew, and only a write that does so outdates a snapshot.
		if w.engine == sqlite || !slices.Equal(left[t.name], w.first[t.name]) {
			w.exec("DELETE FROM "+t.name, t.script[len(t.script)-1])
		}
	}
	if !slices.Equal(left["visits"], w.first["visits"]) {
		w.exec("UPDATE visits SET n = 0")
	}
	return left
}
