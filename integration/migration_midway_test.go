package integration

import (
	"database/sql"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// In these tests a table or a setting changes while the wrapper knows something of it.

func TestListThatGainsAColumn(t *testing.T) {
	const widen = "ALTER TABLE organization ADD COLUMN extra integer"
	t.Run("while it is open", func(t *testing.T) {
		on(t, sqliteDrivers, func(_ *testing.T, d *database) {
			d.gangsters(40)
			d.compare(func(s *session) {
				first := true
				s.whileOpen("SELECT * FROM organization ORDER BY id", func(row []any) {
					if first {
						first = false
						s.exec(widen)
					}
					s.query(byID, row[0])
				})
			})
		})
	})
	t.Run("between observed loops", func(t *testing.T) {
		on(t, sqliteDrivers, func(_ *testing.T, d *database) {
			d.gangsters(40)
			p := loop(listIDs, "SELECT * FROM organization WHERE id = $1")
			d.compare(func(s *session) {
				p(s)
				s.exec(widen)
				p(s)
			}, cmpsql.WithMode(cmpsql.ModeObserve))
		})
	})
}

func TestViewThatIsNewerThanTheSnapshot(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(20)
		c := d.wrapped()
		c.isolation = sql.LevelRepeatableRead
		var last int64
		draw := func(s *session) {
			for _, row := range s.query(listIDs)[:5] {
				for range 2 {
					last++
					assert.Equal(t, last, s.query("SELECT n FROM ticketed WHERE id = $1", row...)[0][0])
				}
			}
		}
		c.run(func(s *session) {
			s.query("SELECT 1")
			must(c.db.ExecContext(t.Context(), "CREATE SEQUENCE ticket"))
			must(c.db.ExecContext(t.Context(), "CREATE VIEW ticketed AS SELECT id, nextval('ticket') AS n FROM gangster"))
			draw(s)
		})
		c.run(draw)
	})
}

func TestKeyRangeEndsWithItsSearchPath(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(20)
		d.exec("CREATE SCHEMA other", "CREATE TABLE other.wide (wid bigint, w text)", "CREATE TABLE wide (wid integer, w text)")
		d.fill("wide", 20, "i, 'w'")
		p := func(s *session) {
			for _, row := range s.query("SELECT CASE id WHEN 20 THEN 5000000000 ELSE id END FROM gangster ORDER BY id")[:19] {
				s.query("SELECT w FROM wide WHERE wid = $1", row...)
			}
		}
		c, want := d.wrapped(), d.oracle(p)
		c.run(func(s *session) {
			s.exec("SET LOCAL search_path = other, public")
			p(s)
		})
		assert.Contains(t, c.expect(want, p), dialect.Recover)
	})
}

func TestSavepointReturnsWithAStatementTimeout(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(20)
		p := loop(listIDs, byID)
		c, want := d.wrapped(), d.oracle(p)
		c.expect(want, p)
		assert.NotContains(t, c.expect(want, p), dialect.Savepoint)
		tx := must(c.db.BeginTx(t.Context(), nil))
		must(tx.ExecContext(t.Context(), "SELECT set_config($1, '1min', false)", "statement_timeout"))
		check(tx.Commit())
		for range 2 {
			assert.Contains(t, c.expect(want, p), dialect.Savepoint)
		}
	})
}

func TestKeyColumnWidenedElsewhere(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(20)
		d.exec("CREATE TABLE wide (wid integer, w text)")
		d.fill("wide", 20, "i, 'w'")
		p := loop(listIDs, "SELECT w FROM wide WHERE wid = $1")
		c, want := d.wrapped(), d.oracle(p)
		c.expect(want, p)
		assert.NotContains(t, c.expect(want, p), dialect.Savepoint)
		d.exec("ALTER TABLE wide ALTER wid TYPE bigint")
		assert.Len(t, c.expect(want, p).Statements(), 2)
	})
}

func TestScopeSeesANewColumn(t *testing.T) {
	const maxAge = 200 * time.Millisecond
	on(t, []string{pq, mattn, preparing}, func(t *testing.T, d *database) {
		d.crime(8)
		spec := crimeSpec()
		spec.Entities[0].Finders, spec.Entities[0].ReadAhead = nil, paged(loadgroups.OnLoad, "*")
		c := d.wrapped(cmpsql.WithMapping(must(loadgroups.New(spec))), cmpsql.WithMaxAge(maxAge))
		_, log := c.serve(func(r request) {
			expectColumns := func(n int) {
				for _, row := range r.query(listIDs) {
					assert.Len(t, r.query("SELECT * FROM gangster WHERE id = $1", row...)[0], n)
				}
			}
			expectColumns(7)
			d.exec("ALTER TABLE gangster ADD COLUMN extra integer")
			time.Sleep(maxAge)
			expectColumns(8)
		})
		assert.NotEmpty(t, log.Blocks())
	})
}
