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
	// modernc cannot interrupt a statement once it has given a row.
	on(t, []string{pq, pgx, mattn}, func(t *testing.T, d *database) {
		t.Parallel()
		d.gangsters(30)
		p := func(s *session) {
			s.exec("INSERT INTO organization VALUES (100, 'before')")
			for _, row := range s.query(listIDs)[:2] {
				withDeadline(6*time.Second, func(s *session) { s.query(lookup, row[0]) })(s)
			}
			s.query("SELECT name FROM organization WHERE id = 100")
		}
		log := d.wrapped().expect(d.oracle(p), p)
		require.Len(t, log.Blocks(), 1)
		require.Equal(t, 2, count(log, lookup))
	})
}

func TestDeadlineLeavesTheSessionsTimeLimit(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(100)
		for _, limit := range []string{"0", "90s", "3d"} {
			d.sub(t, limit, func(_ *testing.T, d *database) {
				d.with("statement_timeout", limit).requireBatched(func(s *session) {
					withDeadline(time.Hour, loop(listIDs, byID))(s)
					s.query("SELECT current_setting('statement_timeout')")
				})
			})
		}
	})
}
