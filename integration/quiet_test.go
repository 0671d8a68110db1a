package integration

import (
	"database/sql"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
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
			defer func() { require.NoError(t, stmt.Close()) }()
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

func TestShortLoopOnSQLiteIsPreparedOnce(t *testing.T) {
	on(t, sqliteDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		short := func(lookup string) program { return loop(listIDs+" LIMIT 5", lookup) }
		for _, tc := range []struct {
			name     string
			p        program
			prepares int
		}{
			{"by key", short(byID), 1},
			{"a semicolon", short(byID + "; "), 1},
			{"a tail", short(byID + ";;"), 0},
			{"too few arguments", func(s *session) { short(byID)(s); s.query(byID) }, 1},
			{"a named argument", func(s *session) { short(byID)(s); s.query(byID, sql.Named("id", 1)) }, 1},
			{"an error", short("SELECT abs(-9223372036854775805 - id) FROM gangster WHERE id = $1"), 1},
			{"a write", func(s *session) { short(byID)(s); s.exec("UPDATE gangster SET name = 'new'"); s.query(byID, 1) }, 1},
			{"a new column", func(s *session) {
				short("SELECT * FROM gangster WHERE id = $1")(s)
				s.exec("ALTER TABLE gangster RENAME COLUMN nick TO alias")
				short("SELECT * FROM gangster WHERE id = $1")(s)
			}, 1},
			{"itself under its open rows", func(s *session) {
				const jobs = "SELECT id FROM job WHERE gangster = $1"
				short(jobs)(s)
				rows, err := s.tx.QueryContext(s.ctx, s.sql(jobs), 1)
				s.each(rows, err, func([]any) { s.query(jobs, 29) })
			}, 1},
			{"names that the program changes", func(s *session) {
				for id := range 4 {
					rows, err := s.tx.QueryContext(s.ctx, s.sql(byID), id+1) //nolint:sqlclosecheck // each does
					s.each(rows, err, func([]any) { clear(must(rows.Columns())) })
				}
			}, 1},
		} {
			d.sub(t, tc.name, func(t *testing.T, d *database) {
				want, sent := d.bare().run(tc.p)
				c := d.wrapped()
				c.expect(want, tc.p)
				c.spy.Prepares()
				assert.Equal(t, sent, c.expect(want, tc.p).Statements())
				assert.Equal(t, tc.prepares, c.spy.Prepares())
				assert.Zero(t, c.spy.Unclosed())
			})
		}
	})
}

func TestQueryThatCannotBePreparedIsCounted(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(3)
		c := d.wrapped()
		p := func(s *session) { s.query(byID, 1); s.query("SELECT missing FROM gangster WHERE id = $1", 1) }
		assert.Len(t, c.expect(d.oracle(p), p), 2)
		assert.Equal(t, cmpsql.Counters{Statements: 2, Sent: 2}, c.stats().Counters)
	})
}
