package integration

import (
	"database/sql"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql/internal/dialect"
)

// A transaction only passes statements on until it has a list that is worth a block.
// These test that what it did before still counts.

func TestLoopAfterAQuietStart(t *testing.T) {
	const rename = "UPDATE gangster SET name = 'renamed' WHERE id = $1"
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		for _, tc := range []struct {
			name  string
			start program
			wrote bool
		}{
			{"one row", func(s *session) { s.query(byID, 7) }, false},
			{"no row", func(s *session) { s.query(byID, -7) }, false},
			{"short lists", func(s *session) { s.query(listIDs + " LIMIT 2"); s.query(listIDs + " DESC LIMIT 2") }, false},
			{"a write", func(s *session) { s.exec(rename, 7) }, true},
			{"a savepoint", func(s *session) { s.exec("SAVEPOINT mine"); s.exec(rename, 7); s.exec("ROLLBACK TO SAVEPOINT mine") }, true},
		} {
			d.sub(t, tc.name, func(t *testing.T, d *database) {
				p := func(s *session) {
					tc.start(s)
					loop(listIDs, byID)(s)
				}
				want, c := d.oracle(p), d.wrapped()
				c.expect(want, p)
				warm := c.expect(want, p)
				assert.Len(t, warm.Blocks(), 1)
				assert.LessOrEqual(t, count(warm, byID), 1)
				if d.isPostgres() && tc.wrote {
					assert.Contains(t, warm, dialect.Savepoint, "a failed block must not cost the write")
				}
			})
		}
	})
}

func TestWriteThatWasPreparedQuietlyDropsAnswers(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		_, warm := d.compare(func(s *session) {
			stmt, err := s.tx.PrepareContext(s.ctx, "UPDATE gangster SET name = 'renamed'")
			require.NoError(t, err)
			defer stmt.Close()
			interrupted(func(s *session) { must(stmt.ExecContext(s.ctx)) })(s)
		})
		assert.Zero(t, count(warm, byID))
		assert.Greater(t, len(warm.Blocks()), 1)
	})
}

func TestFirstRowsOfAListAreKeptWhole(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		d.sub(t, "too wide to be noted", func(_ *testing.T, d *database) {
			d.requireBatched(func(s *session) {
				for _, row := range s.query("SELECT id, '" + strings.Repeat("x", 3000) + "' AS wide FROM gangster ORDER BY id") {
					s.query(byID, row[0])
				}
			})
		})
		d.sub(t, "overwritten by the program", func(t *testing.T, d *database) {
			const byName = "SELECT id FROM gangster WHERE name = $1"
			_, warm := d.compare(func(s *session) {
				var (
					names []string
					raw   sql.RawBytes
				)
				scanAll(s.tx, "SELECT name FROM gangster ORDER BY id", nil, func() {
					names = append(names, string(raw))
					clear(raw)
				}, &raw)
				for _, name := range names {
					s.query(byName, name)
				}
			})
			assert.Zero(t, count(warm, byName))
		})
	})
}

func TestQuietNotesEndWithTheirTransaction(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		c, p := d.wrapped(), loop(listIDs, byID)
		c.db.SetMaxOpenConns(1)
		c.run(p)
		c.run(func(s *session) { s.query(listIDs + " LIMIT 2"); s.exec("DELETE FROM job") })
		log := c.expect(d.oracle(p), p)
		assert.Len(t, log.Statements(), 2)
		assert.NotContains(t, log, dialect.Savepoint, "the write was another transaction's")
	})
}
