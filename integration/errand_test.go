package integration

import (
	"context"
	"database/sql"
	"fmt"
	"strings"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/integration/faulty"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// Whatever loads address 105 fails, and an errand never asks for it.
const addressByID = "SELECT street FROM address WHERE id = $1"

// errands makes the tables of an errand for n gangsters, and returns the ways to read them ahead.
func (d *database) errands(n int) []way {
	d.crime(n)
	d.exec("CREATE TABLE ledger (errand integer, entry integer)",
		"CREATE VIEW address AS SELECT id, "+
			d.pick("100 / (id - 105)", "abs(-9223372036854775807 - (id = 105))")+" AS street FROM location")
	m := d.crimeMapped(loadgroups.ReadAhead{Strategy: loadgroups.OnFind}, func(s *loadgroups.Spec) {
		s.Entities = append(s.Entities, loadgroups.Entity{Name: "address", Key: byKeyID, Fields: fields("id", "street")})
	})
	lasting := cmpsql.WithMaxAge(time.Hour)
	return []way{{"learned", []cmpsql.Option{lasting}}, {"mapped", []cmpsql.Option{lasting, cmpsql.WithMapping(m.mapping)}}}
}

// openFaulty returns a pool of one connection, which is bare if options is nil.
func (d *database) openFaulty(options []cmpsql.Option, hook faulty.Hook) *sql.DB {
	connector, err := faulty.Open(d.driver, d.dsn, hook)
	require.NoError(d.tb, err)
	if options != nil {
		connector = cmpsql.Wrap(connector, options...)
	}
	db := sql.OpenDB(connector)
	db.SetMaxOpenConns(1)
	return db
}

// A runner is a pool or a transaction.
type runner interface {
	querier
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
}

// An errand writes, runs a loop whose blocks load and one whose block fails, and writes again.
type errand struct {
	d  *database
	id int
	// scoped says to use a scope in place of a transaction.
	scoped bool
	// persists says to go on to the last write and the commit after an error.
	persists bool

	answers  []string // each is a whole result
	settings []string // what the session had after the loops, if it would say
	err      error    // the first
	written  []int64  // the entries that the database took
	// ended is nil if it committed.
	ended error
}

// run gives the lookups a context of their own.
func (e *errand) run(ctx, lookupCtx context.Context, db *sql.DB) {
	if e.scoped {
		lookupCtx, end := cmpsql.WithScope(lookupCtx)
		defer end()
		e.work(ctx, lookupCtx, db)
		return
	}
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		e.err, e.ended = err, err
		return
	}
	if e.work(ctx, lookupCtx, tx); e.goesOn() {
		e.ended = tx.Commit()
		e.note(e.ended)
		return
	}
	_ = tx.Rollback() // it fails if the connection has gone
	e.ended = e.err
}

func (e *errand) goesOn() bool { return e.err == nil || e.persists }

func (e *errand) work(ctx, lookupCtx context.Context, r runner) {
	if e.write(ctx, r, 1); e.err == nil {
		e.err = e.loops(lookupCtx, r)
	}
	if e.goesOn() && e.d.isPostgres() {
		var err error
		e.settings, err = readTexts(ctx, r, "SELECT current_setting('statement_timeout') || ' ' || current_setting('jit')")
		e.note(err)
	}
	if e.goesOn() {
		e.write(ctx, r, 2)
	}
}

func (e *errand) note(err error) {
	if e.err == nil {
		e.err = err
	}
}

func (e *errand) write(ctx context.Context, r runner, entry int64) {
	_, err := r.ExecContext(ctx, fmt.Sprintf("INSERT INTO ledger VALUES (%d, %d)", e.id, entry))
	if e.note(err); err == nil {
		e.written = append(e.written, entry)
	}
}

func (e *errand) loops(ctx context.Context, q querier) error {
	for _, l := range []struct {
		list, lookup string
		turns        int
	}{
		{listIDs, titlesByGangster, 6},
		{"SELECT id FROM address ORDER BY id", addressByID, 2},
	} {
		ids, err := readInts(ctx, q, l.list)
		if err != nil {
			return err
		}
		e.answers = append(e.answers, fmt.Sprint(ids))
		for _, id := range ids[:min(l.turns, len(ids))] {
			texts, err := readTexts(ctx, q, e.d.sql(l.lookup), id)
			if err != nil {
				return err
			}
			e.answers = append(e.answers, strings.Join(texts, ", "))
		}
	}
	return nil
}

// kept returns the entries that the database has committed.
func (e *errand) kept() []int64 {
	entries, err := readInts(e.d.tb.Context(), e.d.other, fmt.Sprintf("SELECT entry FROM ledger WHERE errand = %d ORDER BY 1", e.id))
	require.NoError(e.d.tb, err)
	return entries
}

// readTexts returns the one column of a whole result, or an error and nothing.
func readTexts(ctx context.Context, q querier, query string, keys ...int64) ([]string, error) {
	args := make([]any, len(keys))
	for i, key := range keys {
		args[i] = key
	}
	rows, err := q.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var all []string
	for rows.Next() {
		var text string
		if err := rows.Scan(&text); err != nil {
			return nil, err
		}
		all = append(all, text)
	}
	if err := rows.Err(); err != nil {
		return nil, err
	}
	return all, nil
}
