package integration

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// withDeadline runs a program with a context that ends in the given time.
func withDeadline(timeout time.Duration, p program) program {
	return func(s *session) {
		ctx, cancel := context.WithTimeout(s.ctx, timeout)
		defer cancel()
		outer := s.ctx
		s.ctx = ctx
		p(s)
		s.ctx = outer
	}
}

// Rule 2: a row that would take a minute to load is never asked for.
func TestSlowKeyDoesNotRunOutTheDeadline(t *testing.T) {
	const lookup = `WITH RECURSIVE s(i, last) AS (
			SELECT 1, CASE id WHEN 20 THEN 300000000 ELSE 2 END FROM gangster WHERE id = $1
			UNION ALL SELECT i + 1, last FROM s WHERE i < last)
		SELECT count(*) FROM s`
	on(t, allDrivers, func(t *testing.T, d *database) {
		t.Parallel()
		d.gangsters(30)
		timeout, blocks := 6*time.Second, 1
		if !d.isPostgres() {
			timeout, blocks = 3*time.Second, 0 // SQLite cannot give a block up, so it risks none
		}
		for name, ofTransaction := range map[string]bool{"of the lookup": false, "of the transaction": true} {
			d.sub(t, name, func(t *testing.T, d *database) {
				p := func(s *session) {
					s.exec("INSERT INTO organization VALUES (100, 'before')")
					for _, row := range s.query(listIDs)[:2] {
						if ofTransaction {
							s.query(lookup, row[0])
						} else {
							withDeadline(timeout, func(s *session) { s.query(lookup, row[0]) })(s)
						}
					}
					s.query("SELECT name FROM organization WHERE id = 100")
				}
				c := d.wrapped()
				if ofTransaction {
					c.timeout = timeout
				}
				log := c.expect(d.oracle(p), p)
				require.Len(t, log.Blocks(), blocks)
				require.Equal(t, 2, count(log, lookup))
			})
		}
	})
}

// The server must not take a loop that is served from memory for an idle transaction.
func TestServedLoopIsNotIdle(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		t.Parallel()
		d.gangsters(80)
		c := d.with("idle_in_transaction_session_timeout", "3s").wrapped()
		c.run(loop(listIDs, byID))
		log := c.expect(d.oracle(loop(listIDs, byID)), func(s *session) {
			for _, row := range s.query(listIDs) {
				s.query(byID, row[0])
				time.Sleep(50 * time.Millisecond)
			}
			s.noteError(s.tx.Commit())
		})
		require.Len(t, log.Statements(), 2)
	})
}

func TestDeadlineLeavesTheSessionsTimeLimit(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(100)
		for _, limit := range []string{"0", "90s", "3d"} {
			d.sub(t, limit, func(_ *testing.T, d *database) {
				d.with("statement_timeout", limit).requireBatched(func(s *session) {
					withDeadline(time.Hour, loop(listIDs, byID))(s)
					s.query("SELECT current_setting('statement_timeout'), current_setting('jit')")
				})
			})
		}
	})
}
