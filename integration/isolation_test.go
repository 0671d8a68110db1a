package integration

import (
	"database/sql"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
)

// racing returns a program that starts a loop, lets another session change
// every gangster, and then goes on with rest.
func (d *database) racing(rest program) program {
	return func(s *session) {
		d.exec("UPDATE gangster SET badness = 1")
		for _, row := range s.query(listIDs)[:5] {
			s.query(byID, row[0])
		}
		d.exec("UPDATE gangster SET badness = 2")
		rest(s)
	}
}

func lookUp(ids ...int64) program {
	return func(s *session) {
		for _, id := range ids {
			s.query(byID, id)
		}
	}
}

// Rule 5, below snapshot isolation. In each case the bare driver sees the
// other session's change, so the wrapper must.
func TestReadCommittedSeesChanges(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		for name, rest := range map[string]program{
			"a row read again": lookUp(4, 3, 4, 5, 1, 2),
			"a new list":       loop("SELECT id FROM gangster WHERE id > 5 ORDER BY id", byID),
			"the same list":    loop(listIDs, byID),
			"a key from a newer result": func(s *session) {
				s.query(byID, s.query("SELECT min(id) FROM gangster WHERE id > 5 AND badness = 2")[0][0])
			},
			"a key as text from a newer result": func(s *session) {
				s.query("SELECT '6'")
				lookUp(6)(s)
			},
			"a key from a newer block": func(s *session) {
				for _, row := range s.query("SELECT id + 100 FROM gangster ORDER BY id LIMIT 9")[:3] {
					s.query("SELECT $1 - 80", row[0])
				}
				lookUp(23)(s)
			},
			"a write":     func(s *session) { s.exec("DELETE FROM job"); lookUp(6, 7, 8)(s) },
			"a lock":      func(s *session) { s.query("SELECT 'x' FROM organization FOR SHARE"); lookUp(6, 7, 8)(s) },
			"a savepoint": func(s *session) { s.exec("SAVEPOINT mine"); lookUp(6, 7, 8)(s) },
			"a client-side error": func(s *session) {
				s.query("SELECT $1::int", 1, 2)
				lookUp(6, 7, 8)(s)
			},
		} {
			d.sub(t, name, func(t *testing.T, d *database) {
				cold, warm := d.compare(d.racing(rest))
				require.NotEmpty(t, cold.Blocks())
				require.NotEmpty(t, warm.Blocks())
			})
		}
		d.sub(t, "past the maximum age", func(t *testing.T, d *database) {
			const age = 20 * time.Millisecond
			cold, _ := d.compare(d.racing(func(s *session) {
				time.Sleep(age)
				lookUp(6, 7, 8)(s)
			}), cmpsql.WithMaxAge(age))
			require.NotEmpty(t, cold.Blocks())
		})
	})
}

// This is the one difference that the README owns up to.
func TestReadCommittedMayServeAnEarlierMoment(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		var badness []any
		d.wrapped().run(d.racing(func(s *session) {
			badness = append(badness, s.query(byID, 6)[0][1], s.query(byID, 6)[0][1])
		}))
		require.Equal(t, []any{int64(1), int64(2)}, badness)
	})
}

func TestSnapshotIsolationIsExact(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		p := d.racing(func(s *session) { lookUp(4, 3, 6, 7, 7, 30, 5)(s) })
		check := func(t *testing.T, d *database, level sql.IsolationLevel, p program, statements int) {
			t.Helper()
			bare := d.bare()
			bare.isolation = level
			want, _ := bare.run(p)
			for _, consistency := range []cmpsql.Consistency{cmpsql.ConsistencyTransaction, cmpsql.ConsistencySnapshot} {
				c := d.wrapped(cmpsql.WithConsistency(consistency), cmpsql.WithMaxAge(time.Nanosecond))
				c.isolation = level
				require.Len(t, c.expect(want, p).Statements(), statements+1)
				require.Len(t, c.expect(want, p).Statements(), statements)
			}
		}
		if !d.isPostgres() {
			check(t, d, sql.LevelDefault, p, 2)
			return
		}
		t.Run("TxOptions", func(t *testing.T) { check(t, d, sql.LevelRepeatableRead, p, 2) })
		t.Run("session default", func(t *testing.T) {
			check(t, d.with("default_transaction_isolation", "serializable"), sql.LevelDefault, p, 2)
		})
		t.Run("SET TRANSACTION", func(t *testing.T) {
			check(t, d, sql.LevelDefault, func(s *session) {
				s.exec("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
				p(s)
			}, 3)
		})
	})
}

func TestSnapshotConsistencyGoesByTheRealLevel(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		p := func(s *session) {
			s.exec("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
			d.racing(lookUp(6, 7, 8))(s)
		}
		c := d.wrapped(cmpsql.WithConsistency(cmpsql.ConsistencySnapshot))
		c.isolation = sql.LevelRepeatableRead
		require.Empty(t, c.expect(d.oracle(p), p).Blocks())
	})
}

// Rule 3.
func TestNothingOutlivesATransaction(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		c := d.wrapped()
		_, log := c.run(d.racing(func(*session) {}))
		require.Len(t, log.Blocks(), 1)

		require.Len(t, c.expect(d.oracle(lookUp(6, 7, 8, 9)), lookUp(6, 7, 8, 9)), 4)

		require.NoError(t, d.readGangsters(t.Context(), c.db, nil))
		require.Len(t, c.spy.Take(), 31)
	})
}
