package integration

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"sync"
	"testing"
	"time"

	pgxapi "github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
)

// The tests here open "cmp" by DSN with no spy, which would hide the real
// driver's interfaces.

func (d *database) openWrapped() *sql.DB { return d.open("cmp", d.driver+":"+d.dsn) }

// sameOnBoth requires that a program on a pool notes the same, bare and wrapped.
func (d *database) sameOnBoth(p func(*session, *sql.DB)) []string {
	d.tb.Helper()
	var seen [2][]string
	for i, db := range []*sql.DB{d.open(d.driver, d.dsn), d.openWrapped()} {
		s := &session{tb: d.tb, ctx: d.tb.Context(), driver: d.driver}
		p(s, db)
		seen[i] = s.seen
	}
	require.NotEmpty(d.tb, seen[0])
	require.Equal(d.tb, seen[0], seen[1])
	return seen[0]
}

// inTransaction adapts a program for sameOnBoth.
func inTransaction(p program) func(*session, *sql.DB) {
	return func(s *session, db *sql.DB) {
		var err error
		s.tx, err = db.BeginTx(s.ctx, nil)
		require.NoError(s.tb, err)
		p(s)
		s.noteError(s.tx.Rollback())
	}
}

func TestDSNForms(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(100)
		want, err := d.readInTransaction(t.Context(), d.other)
		require.NoError(t, err)
		if !d.isPostgres() {
			got, err := d.readInTransaction(t.Context(), d.with("cmp_page_size", "20").openWrapped())
			require.NoError(t, err)
			require.Equal(t, want, got)
			return
		}
		relayed, r := d.through(0)
		dsns := []string{d.driver + ":" + relayed.dsn + " cmp_max_age = '1h'"}
		if d.driver == pq {
			dsns = append(dsns, "cmp_max_age=1h "+relayed.dsn)
		}
		for _, dsn := range dsns {
			before := r.RoundTrips()
			got, err := d.readInTransaction(t.Context(), d.open("cmp", dsn))
			require.NoError(t, err)
			require.Equal(t, want, got)
			require.Less(t, r.RoundTrips()-before, int64(25))
		}
	})
}

func TestOptionalInterfaces(t *testing.T) {
	on(t, allDrivers, func(_ *testing.T, d *database) {
		d.sameOnBoth(func(s *session, db *sql.DB) {
			conn, err := db.Conn(s.ctx)
			require.NoError(s.tb, err)
			defer conn.Close()
			s.noteError(conn.PingContext(s.ctx))
			s.noteError(conn.Raw(func(c any) error {
				_, resets := c.(driver.SessionResetter)
				_, validates := c.(driver.Validator)
				s.note("%v %v %T %T", resets, validates, cmpsql.Unwrap(c), cmpsql.UnwrapDriver(db.Driver()))
				return nil
			}))
		})
	})
}

type failingValuer struct{}

func (failingValuer) Value() (driver.Value, error) { return nil, assert.AnError }

func TestArgumentConversion(t *testing.T) {
	seven := 7
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(10)
		for _, arg := range []any{
			int8(7), uint64(7), uint64(1 << 63), &seven, (*int)(nil), float32(7), "7", []byte("7"), []byte(nil), true,
			[]int64{7}, struct{}{}, gangsterID(7), failingValuer{}, sql.NullInt32{}, (*sql.NullInt32)(nil),
			sql.Named("id", 7), time.Unix(7, 0).UTC(), pgxapi.NamedArgs{"id": 7}, pgxapi.QueryExecModeExec,
		} {
			d.sub(t, fmt.Sprintf("%T", arg), func(_ *testing.T, d *database) {
				d.sameOnBoth(inTransaction(func(s *session) {
					for _, row := range s.query(listIDs)[:3] {
						s.query(byID, row[0])
					}
					stmt, err := s.tx.PrepareContext(s.ctx, s.sql(byID))
					require.NoError(s.tb, err)
					defer stmt.Close()
					s.query(byID, arg)
					s.read(stmt.QueryContext(s.ctx, arg))
				}))
			})
		}
	})
}

// renamer is a pgx option that turns a read into a write.
type renamer struct{}

func (renamer) RewriteQuery(context.Context, *pgxapi.Conn, string, []any) (string, []any, error) {
	return "UPDATE gangster SET name = 'renamed'", nil, nil
}

func TestQueryRewriterDropsAnswers(t *testing.T) {
	on(t, []string{pgx}, func(t *testing.T, d *database) {
		d.gangsters(30)
		_, warm := d.compare(interrupted(func(s *session) { s.query("SELECT 1", pgxapi.QueryExecModeExec, renamer{}) }))
		require.Zero(t, count(warm, byID))
	})
}

func TestSeveralResultSets(t *testing.T) {
	on(t, allDrivers, func(_ *testing.T, d *database) {
		d.gangsters(30)
		d.sameOnBoth(inTransaction(interrupted(func(s *session) {
			s.query("SELECT 1 AS a; SELECT name, id FROM gangster ORDER BY id; SELECT 3 WHERE false")
		})))
		d.sameOnBoth(inTransaction(loop(listIDs, byID+"; -- a tail, which mattn takes for a statement")))
	})
}

func TestFaultCopyGetsErrSkip(t *testing.T) {
	on(t, []string{pq}, func(t *testing.T, d *database) {
		d.gangsters(30)
		seen := d.sameOnBoth(inTransaction(interrupted(func(s *session) {
			s.exec("DELETE FROM gangster WHERE id > 25")
			lookUp(11, 12, 13)(s)
			stmt, err := s.tx.PrepareContext(s.ctx, "COPY gangster (id, name, badness, organization) FROM STDIN")
			require.NoError(t, err)
			defer func() { require.NoError(t, stmt.Close()) }()
			for _, args := range [][]any{{27, "copied", 1, 1}, {28, "copied", uint8(2), 1}, nil} {
				_, err := stmt.ExecContext(s.ctx, args...)
				require.NoError(t, err)
			}
		})))
		require.Contains(t, seen, `string "copied"`)
	})
}

func TestUnwrapDropsAnswers(t *testing.T) {
	on(t, []string{pgx}, func(t *testing.T, d *database) {
		d.gangsters(30)
		d.exec("DELETE FROM gangster WHERE id = 20")
		seen := d.sameOnBoth(func(s *session, db *sql.DB) {
			conn, err := db.Conn(s.ctx)
			require.NoError(t, err)
			defer conn.Close()
			s.tx, err = conn.BeginTx(s.ctx, nil)
			require.NoError(t, err)
			for i, row := range s.query("SELECT generate_series(1, 30)") {
				if i == 10 {
					s.noteError(conn.Raw(func(c any) error {
						_, err := cmpsql.Unwrap(c).(*stdlib.Conn).Conn().CopyFrom(s.ctx, pgxapi.Identifier{"gangster"},
							[]string{"id", "name", "badness", "organization"}, pgxapi.CopyFromRows([][]any{{20, "copied", 1, 1}}))
						return err
					}))
				}
				s.query(byID, row[0])
			}
			s.noteError(s.tx.Rollback())
		})
		require.Contains(t, seen, `string "copied"`)
	})
}

func TestCancellation(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		d.sub(t, "before a lookup that is in memory", func(_ *testing.T, d *database) {
			d.sameOnBoth(inTransaction(interrupted(func(s *session) {
				ctx, cancel := context.WithCancel(s.ctx)
				cancel()
				s.read(s.tx.QueryContext(ctx, s.sql(byID), 11))
			})))
		})
		d.sub(t, "during a query", func(t *testing.T, d *database) {
			endless := "WITH RECURSIVE s(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM s WHERE i < 1e9) SELECT count(*) FROM s"
			endless = d.pick(endless, endless, "SELECT sleep(2)")
			d.sameOnBoth(func(s *session, db *sql.DB) {
				tx, err := db.BeginTx(s.ctx, nil)
				require.NoError(t, err)
				require.NoError(t, d.readGangsters(s.ctx, tx, nil))
				ctx, cancel := context.WithTimeout(s.ctx, 100*time.Millisecond)
				defer cancel()
				_, err = readInts(ctx, tx, endless)
				require.Error(t, err)
				_ = tx.Rollback()
				all, err := d.readInTransaction(s.ctx, db)
				s.note("%v %v", all, err)
			})
		})
	})
}

func TestCancelledBlock(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		c := d.wrapped()
		c.run(loop(listIDs, byID))

		blocker, err := d.other.BeginTx(t.Context(), nil)
		require.NoError(t, err)
		defer func() { _ = blocker.Rollback() }()
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		_, log := c.run(func(s *session) {
			// Rolling back gives up the list's lock on the table.
			s.exec("SAVEPOINT mine")
			ids := s.query(listIDs)
			s.exec("ROLLBACK TO SAVEPOINT mine")
			_, err := blocker.ExecContext(s.ctx, "LOCK gangster")
			require.NoError(t, err)
			var wg sync.WaitGroup
			defer wg.Wait()
			wg.Go(func() {
				defer cancel()
				assert.Eventually(t, func() bool {
					waiting, _ := readInts(s.ctx, d.other,
						"SELECT 1 FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()")
					return len(waiting) > 0
				}, time.Minute, 5*time.Millisecond)
			})
			require.Regexp(t, "cancel", s.tx.QueryRowContext(ctx, d.sql(byID), ids[0][0]).Err())
		})
		require.Len(t, log.Blocks(), 1)
		require.Zero(t, count(log, byID), "nothing is sent for a program that has given up")
	})
}

func TestFaultStaleConnectionStaysInThePool(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		d.sameOnBoth(func(s *session, db *sql.DB) {
			db.SetMaxOpenConns(1)
			tx, err := db.BeginTx(s.ctx, nil)
			require.NoError(t, err)
			pid, err := readInts(s.ctx, tx, "SELECT pg_backend_pid()")
			require.NoError(t, err)
			require.NoError(t, d.readGangsters(s.ctx, tx, nil))
			d.exec(fmt.Sprintf("SELECT pg_terminate_backend(%d, 60000)", pid[0]))
			s.note("%v %v", d.readGangsters(s.ctx, tx, nil) != nil, tx.Commit() != nil)

			all, err := d.readInTransaction(s.ctx, db)
			require.NoError(t, err)
			s.note("%v", all)
		})
	})
}

func TestConcurrentUse(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(200)
		want, err := d.readInTransaction(t.Context(), d.other)
		require.NoError(t, err)
		c := d.wrapped()
		shared, err := c.db.BeginTx(t.Context(), nil)
		require.NoError(t, err)
		var wg sync.WaitGroup
		for range 4 {
			wg.Go(func() {
				for range 5 {
					got, err := d.readInTransaction(t.Context(), c.db)
					if assert.NoError(t, err) {
						assert.Equal(t, want, got)
					}
				}
			})
			wg.Go(func() {
				var got []gangster
				if assert.NoError(t, d.readGangsters(t.Context(), shared, &got)) {
					assert.Equal(t, want, got)
				}
			})
		}
		wg.Wait()
		require.NoError(t, shared.Commit())
		require.NotEmpty(t, c.spy.Take().Blocks())
	})
}
