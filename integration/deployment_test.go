package integration

import (
	"database/sql"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql/internal/spy"
)

// readOnly is run in a READ ONLY transaction, which lib/pq needs on a standby.
func (c *client) readOnly(p program) ([]string, spy.Log) {
	c.tb.Helper()
	tx, err := c.db.BeginTx(c.tb.Context(), &sql.TxOptions{Isolation: c.isolation, ReadOnly: true})
	require.NoError(c.tb, err)
	s := &session{tb: c.tb, ctx: c.tb.Context(), tx: tx}
	p(s)
	require.NoError(c.tb, tx.Commit())
	return s.seen, c.spy.Take()
}

// requireReadsAhead takes each path by which a wrapper reaches the server. It
// needs the tables of errands, and writes nothing.
func (d *database) requireReadsAhead(t *testing.T) {
	programs := map[string]program{
		"lookups":          dossiers,
		"repeated copies":  each(listIDs, "SELECT name FROM gangster WHERE (CAST($1 AS integer) IS NULL OR id = $1)"),
		"every column":     each(listIDs, "SELECT * FROM gangster WHERE id = $1"),
		"under a deadline": withDeadline(time.Hour, dossiers),
		"prepared": func(s *session) {
			stmt, err := s.tx.PrepareContext(s.ctx, basicByID)
			require.NoError(s.tb, err)
			defer stmt.Close()
			for _, g := range s.query(listIDs) {
				s.read(stmt.QueryContext(s.ctx, g...))
			}
		},
		"after a failed block": func(s *session) {
			for _, a := range s.query("SELECT id FROM address ORDER BY id")[:3] {
				s.query(addressByID, a...)
			}
			dossiers(s)
		},
	}
	wants := make(map[string][]string)
	for name, p := range programs {
		wants[name], _ = d.bare().readOnly(p)
		require.False(t, slices.ContainsFunc(wants[name], isError), wants[name])
	}
	d.eachWay(t, func(t *testing.T, _ *database, c *client) {
		for _, c.isolation = range []sql.IsolationLevel{sql.LevelReadCommitted, sql.LevelRepeatableRead} {
			for name, p := range programs {
				got, log := c.readOnly(p)
				require.Equal(t, wants[name], got, name)
				require.NotEmpty(t, log.Blocks(), name)
				require.Less(t, len(log.Statements()), 20, name)
			}
		}
	})
}

// requireScopesReadAhead runs with a deadline too, for which a block begins a transaction of its own.
func (d *database) requireScopesReadAhead(t *testing.T) {
	d.eachWay(t, func(t *testing.T, d *database, c *client) {
		for _, c.timeout = range []time.Duration{0, time.Hour} {
			require.Less(t, d.serveTwice(c, func(r request) {
				for _, g := range r.query(listIDs) {
					r.query(titlesByGangster, g...)
				}
				require.False(t, slices.ContainsFunc(r.seen, isError), r.seen)
			}), 20)
		}
	})
}

func TestThroughPgBouncer(t *testing.T) {
	settings := map[string][][2]string{
		pq:  {{"binary_parameters", "no"}, {"binary_parameters", "yes"}},
		pgx: {{"default_query_exec_mode", "cache_describe"}, {"default_query_exec_mode", "exec"}},
	}
	behind(t, pgbouncer, func(t *testing.T, d *database) {
		d.errands(60)
		for _, s := range settings[d.driver] {
			d.with(s[0], s[1]).sub(t, s[0]+"="+s[1], func(t *testing.T, d *database) {
				if d.requireReadsAhead(t); s[1] != "no" { // which fails outside a transaction
					d.requireScopesReadAhead(t)
				}
			})
		}
	})
}

// What each driver needs there, it needs bare as well.
func TestDefaultsFailThroughPgBouncer(t *testing.T) {
	behind(t, pgbouncer, func(t *testing.T, d *database) {
		d.gangsters(3)
		for _, c := range []*client{d.bare(), d.wrapped()} {
			err := d.readGangsters(t.Context(), c.db, nil)
			require.Equal(t, "26000", sqlState(err), "the prepared statement has gone: %v", err)
		}
	})
}

func TestOnAHotStandby(t *testing.T) {
	behind(t, standby, func(t *testing.T, d *database) {
		d.errands(60)
		seen, _ := d.bare().readOnly(func(s *session) { s.query("SELECT pg_is_in_recovery()") })
		require.Contains(t, seen, "bool true")
		d.requireReadsAhead(t)
		d.requireScopesReadAhead(t)
	})
}

// Recovery ends a transaction that stands in its way, with a savepoint or without.
func TestHotStandbyInConflictWithRecovery(t *testing.T) {
	behind(t, standby, func(t *testing.T, d *database) {
		d.gangsters(30)
		want, err := d.readInTransaction(t.Context(), d.other)
		require.NoError(t, err)
		for _, db := range []*sql.DB{d.open(d.driver, d.dsn), d.openWrapped()} {
			tx, err := db.BeginTx(t.Context(), &sql.TxOptions{ReadOnly: true})
			require.NoError(t, err)
			require.NoError(t, d.readGangsters(t.Context(), tx, nil))
			d.exec("ALTER TABLE gangster ALTER nick SET DEFAULT 'none'")
			err = d.readGangsters(t.Context(), tx, nil)
			require.True(t, sqlState(err) == "40001" || isLostConnection(err), "%v", err)
			require.Error(t, tx.Commit())

			tx, err = db.BeginTx(t.Context(), &sql.TxOptions{ReadOnly: true})
			require.NoError(t, err)
			var got []gangster
			require.NoError(t, errors.Join(d.readGangsters(t.Context(), tx, &got), tx.Commit()))
			require.Equal(t, want, got)
		}
	})
}
