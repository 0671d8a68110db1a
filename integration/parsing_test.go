package integration

import (
	"database/sql"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql/internal/spy"
)

// PostgreSQL fixes a statement's dates and tables when it parses it, and pgx keeps statements and blocks parsed.

// requireSameAlone tells a story on one connection, bare and wrapped. It returns how many blocks there were.
func (d *database) requireSameAlone(story func(c *client, run func(program) spy.Log)) (blocks int) {
	var seen [2][]string
	for i, c := range []*client{d.bare(), d.wrapped()} {
		c.db.SetMaxOpenConns(1)
		story(c, func(p program) spy.Log {
			got, log := c.run(p)
			seen[i], blocks = append(seen[i], got...), blocks+len(log.Blocks())
			return log
		})
	}
	for _, line := range seen[0] {
		require.NotRegexp(d.tb, "^error", line)
	}
	require.Equal(d.tb, seen[0], seen[1])
	return blocks
}

func preparedLoop(prepare func(*session) *sql.Stmt) program {
	return func(s *session) {
		stmt := prepare(s)
		defer stmt.Close()
		for _, row := range s.query(listIDs) {
			s.read(stmt.QueryContext(s.ctx, row...))
		}
	}
}

func TestLookupAndBlockParsedAtDifferentTimes(t *testing.T) {
	const (
		morning = "SELECT joined AT TIME ZONE 'UTC' >= '2001-02-03 06:00' FROM gangster WHERE id = $1"
		touch   = "UPDATE gangster SET seen = now()"
	)
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(12)
		d.exec("ALTER TABLE gangster ADD seen timestamptz")
		for name, test := range map[string]struct{ lookup, first, second string }{
			"time zone":  {morning, "SET TIME ZONE 'UTC'", "SET TIME ZONE 'Asia/Tokyo'"},
			"set_config": {morning, "SELECT 1", "SELECT set_config('TimeZone', 'Asia/Tokyo', false)"},
			"DateStyle":  {"SELECT joined > '01/03/2001' FROM gangster WHERE id = $1", "SELECT 1", "SET DateStyle = 'ISO, DMY'"},
			"now":        {"SELECT seen <= 'now' FROM gangster WHERE id = $1", touch, touch},
		} {
			for way, p := range map[string]func(pooled *sql.Stmt) program{
				"unprepared": func(*sql.Stmt) program { return loop(listIDs, test.lookup) },
				"prepared on the pool": func(pooled *sql.Stmt) program {
					return preparedLoop(func(s *session) *sql.Stmt { return s.tx.StmtContext(s.ctx, pooled) })
				},
				"prepared each time": func(*sql.Stmt) program {
					return preparedLoop(func(s *session) *sql.Stmt { return must(s.tx.PrepareContext(s.ctx, test.lookup)) })
				},
			} {
				d.sub(t, name+"/"+way, func(t *testing.T, d *database) {
					d.requireSameAlone(func(c *client, run func(program) spy.Log) {
						must(c.db.ExecContext(background, test.first))
						var pooled *sql.Stmt
						switch way {
						case "prepared on the pool":
							pooled = must(c.db.PrepareContext(background, test.lookup))
							defer pooled.Close()
						case "unprepared":
							run(loop(listIDs+" LIMIT 1", test.lookup)) // pgx keeps the lookup
						default:
							run(p(nil)) // and here the block
						}
						must(c.db.ExecContext(background, test.second))
						assert.Empty(t, run(p(pooled)).Blocks())
					})
				})
			}
		}
	})
}

func TestOtherSettingsAndStringsLeaveALoopItsBlocks(t *testing.T) {
	on(t, postgresDrivers, func(_ *testing.T, d *database) {
		d.gangsters(12)
		for setting, value := range map[string]string{"TIME ZONE 9": "nobody", "app.tenant = 1": "2001-02-03"} {
			d.requireBatched(func(s *session) {
				s.exec("SET LOCAL " + setting)
				loop(listIDs, "SELECT name FROM gangster WHERE id = $1 AND name <> '"+value+"'")(s)
			})
		}
	})
}

func TestBlockSeesATemporaryTableThatShadowsAnother(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(12)
		p := preparedLoop(func(s *session) *sql.Stmt {
			return must(s.tx.PrepareContext(s.ctx, "SELECT loot FROM job WHERE id = $1"))
		})
		assert.Equal(t, 2, d.requireSameAlone(func(c *client, run func(program) spy.Log) {
			must(c.db.ExecContext(background, "CREATE TEMP TABLE scratch (n integer)")) // the first has all parsed anew
			run(p)
			must(c.db.ExecContext(background, "CREATE TEMP TABLE job AS SELECT id, -loot AS loot FROM job"))
			run(p)
		}))
	})
}

func TestScopeSendsEverySpellingOfNow(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(12)
		d.exec("CREATE VIEW clocked AS SELECT id, 'now'::text::timestamptz AS at FROM gangster")
		for lookup, constants := range map[string][]any{
			"SELECT $2::timestamptz > joined FROM gangster WHERE id = $1":            {"now"},
			"SELECT $$now$$::text::timestamptz > joined FROM gangster WHERE id = $1": nil,
			"SELECT at IS NULL FROM clocked WHERE id = $1":                           nil,
		} {
			assert.Equal(t, 1+12, d.serveTwice(d.wrapped(), func(r request) {
				for _, row := range r.query(listIDs) {
					r.query(lookup, append(row, constants...)...)
				}
			}), lookup)
		}
		d.requireBatched(loop(listIDs, "SELECT at IS NULL FROM clocked WHERE id = $1"))
	})
}
