package integration

import (
	"database/sql/driver"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
	"modernc.org/sqlite"
)

// interrupted is the loop that calls between once, halfway through.
func interrupted(between program) program {
	return func(s *session) {
		for i, row := range s.query(listIDs) {
			if i == 10 {
				between(s)
			}
			s.query(byID, row[0])
		}
	}
}

func TestViewsOfTablesAreBatched(t *testing.T) {
	on(t, allDrivers, func(_ *testing.T, d *database) {
		d.gangsters(1000)
		d.exec("CREATE VIEW bad AS SELECT id, upper(name) AS name FROM gangster WHERE badness > 2",
			"CREATE VIEW richest AS SELECT gangster, loot FROM job ORDER BY loot DESC",
			"CREATE VIEW worse AS SELECT id, count(*) AS n FROM bad GROUP BY id")
		d.requireBatched(loop(listIDs, "SELECT name FROM bad WHERE id = $1"))
		if sorted := loop(listIDs, "SELECT loot FROM richest WHERE gangster = $1"); d.isMySQL() {
			d.requireUntouched(sorted)
		} else {
			d.requireBatched(sorted)
		}
		d.requireBatched(loop(listIDs, "SELECT * FROM worse WHERE id = $1"))
	})
}

// Rule 2: what has an effect, or varies, runs only when the program runs it.
func TestPostgresImpureLookupsAreUntouched(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		d.exec(
			"CREATE SEQUENCE counter",
			"CREATE VIEW counted AS SELECT id, nextval('counter') AS n FROM gangster",
			`CREATE VIEW "Counted Again" AS SELECT * FROM counted`,
			"CREATE VIEW locked AS SELECT id FROM gangster FOR UPDATE",
			"CREATE FUNCTION bump(int) RETURNS bigint STABLE LANGUAGE plpgsql AS $$ BEGIN RETURN nextval('counter'); END $$",
			"CREATE FUNCTION lower(int) RETURNS bigint LANGUAGE sql AS $$ SELECT nextval('counter') $$",
			"CREATE FUNCTION score(gangster) RETURNS bigint LANGUAGE sql AS $$ SELECT nextval('counter') $$",
			"CREATE OPERATOR @@@ (FUNCTION = lower, RIGHTARG = int)",
			"CREATE DOMAIN audited AS int CHECK (bump(VALUE) > 0)",
		)
		for name, lookup := range map[string]string{
			"volatile function":   "SELECT nextval('counter') FROM gangster WHERE id = $1",
			"view":                "SELECT n FROM counted WHERE id = $1",
			"view of a view":      `SELECT n FROM public."Counted Again" WHERE id = $1`,
			"view that locks":     "SELECT id FROM locked WHERE id = $1",
			"function that lies":  "SELECT bump(id) FROM gangster WHERE id = $1",
			"overloaded built-in": "SELECT lower(id) FROM gangster WHERE id = $1",
			"function as a field": "SELECT g.score FROM gangster g WHERE id = $1",
			"operator":            "SELECT @@@ id FROM gangster WHERE id = $1",
			"domain":              "SELECT id::audited FROM gangster WHERE id = $1",
			"array of a domain":   "SELECT ARRAY[id]::_audited IS NULL FROM gangster WHERE id = $1",
			"sequence":            "SELECT last_value + $1 FROM counter",
			"statement time":      "SELECT statement_timestamp() > now() FROM gangster WHERE id = $1",
			"transaction id":      "SELECT txid_current() > 0 FROM gangster WHERE id = $1",
			"for update":          byID + " FOR UPDATE",
			"for key share":       byID + " FOR KEY SHARE",
			"advisory lock":       "SELECT pg_advisory_xact_lock($1)",
			"write in a CTE":      "WITH w AS (UPDATE gangster SET badness = 0 WHERE id = $1 RETURNING id) SELECT * FROM w",
		} {
			d.sub(t, name, func(_ *testing.T, d *database) {
				d.requireUntouched(func(s *session) {
					s.query("SELECT setval('counter', 1)")
					loop(listIDs, lookup)(s)
					s.query("SELECT nextval('counter')")
				})
			})
		}
	})
}

func TestPostgresOperatorsAndCastsThatAreNotSpeltOut(t *testing.T) {
	on(t, postgresDrivers, func(_ *testing.T, d *database) {
		d.gangsters(12)
		d.exec("CREATE TYPE mood AS ENUM ('grim')", "CREATE TABLE moods AS SELECT id, 'grim'::mood AS mood FROM gangster",
			"CREATE FUNCTION plus(text, int) RETURNS boolean LANGUAGE sql AS $$ SELECT random() < 2 $$",
			"CREATE FUNCTION spell(mood) RETURNS json LANGUAGE sql AS $$ SELECT to_json(random() < 2) $$",
			"CREATE OPERATOR + (FUNCTION = plus, LEFTARG = text, RIGHTARG = int)", "CREATE CAST (mood AS json) WITH FUNCTION spell(mood)")
		d.requireSentAndAnswered(loop(listIDs, "SELECT name+-1 FROM gangster WHERE id = $1"))
		d.requireSentAndAnswered(loop(listIDs, "SELECT to_json(mood) FROM moods WHERE id = $1"))
		d.requireBatched(loop(listIDs, "SELECT mood FROM moods WHERE id = $1"))
	})
}

var ticks atomic.Int64

func init() {
	sqlite.MustRegisterDeterministicScalarFunction("tick", 1,
		func(*sqlite.FunctionContext, []driver.Value) (driver.Value, error) { return ticks.Add(1), nil })
}

func TestSQLiteImpureLookupsAreUntouched(t *testing.T) {
	on(t, sqliteDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		d.exec("CREATE VIEW Lucky AS SELECT id, random() IS NULL AS n FROM gangster",
			"CREATE VIRTUAL TABLE area USING rtree(id, x0, x1)")
		lookups := map[string]string{
			"random":           "SELECT random() IS NULL FROM gangster WHERE id = ?",
			"byte order mark":  "SELECT \uFEFFrandom() IS NULL FROM gangster WHERE id = ?",
			"clock":            "SELECT datetime('now') IS NULL FROM gangster WHERE id = ?",
			"view":             "SELECT n FROM [LUCKY] WHERE id = ?",
			"view as a string": "SELECT n FROM 'lucky' WHERE id = ?",
			"virtual table":    "SELECT x0 FROM area WHERE id = ?",
			"compound":         "SELECT id FROM gangster WHERE id = ? UNION SELECT '1'",
		}
		if d.driver == modernc {
			lookups["registered function"] = "SELECT tick(id) FROM gangster WHERE id = ?"
		}
		for name, lookup := range lookups {
			d.sub(t, name, func(_ *testing.T, d *database) {
				d.requireUntouched(func(s *session) {
					ticks.Store(0)
					loop(listIDs, lookup)(s)
				})
			})
		}
	})
}

func TestRowSecurity(t *testing.T) {
	on(t, postgresDrivers, func(_ *testing.T, d *database) {
		d.gangsters(100)
		// pg_read_all_data is a role that every server has, and that row security binds.
		d.exec("ALTER TABLE gangster ENABLE ROW LEVEL SECURITY", "ALTER TABLE organization ENABLE ROW LEVEL SECURITY",
			"CREATE POLICY own ON gangster USING (badness > current_setting('app.badness')::int)",
			"CREATE POLICY luck ON organization USING (random() < 2)")
		const role = "SET LOCAL ROLE pg_read_all_data; SET LOCAL app.badness = 3"
		_, warm := d.compare(func(s *session) {
			ids := s.query(listIDs)
			s.exec(role)
			for i, row := range ids {
				if i == 50 {
					s.query("SELECT set_config('app.badness', '7', true)")
				}
				s.query(byID, row[0])
			}
		})
		require.Zero(d.tb, count(warm, byID))
		d.requireUntouched(func(s *session) {
			s.exec(role)
			loop("SELECT id FROM organization ORDER BY id", "SELECT name FROM organization WHERE id = $1")(s)
		})
	})
}

// Rule 4. Each statement changes what the rest of the loop must see.
func TestWritesDropAnswers(t *testing.T) {
	const update = "UPDATE gangster SET badness = 99"
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		writes := map[string]program{
			"exec":               func(s *session) { s.exec(update) },
			"several statements": func(s *session) { s.exec("SELECT 1; " + update) },
			"after a comment":    func(s *session) { s.query("/* SELECT */ -- SELECT\n" + update) },
			"with":               func(s *session) { s.query("WITH x AS (SELECT 1) DELETE FROM gangster WHERE id > 15") },
			"prepared": func(s *session) {
				stmt, err := s.tx.PrepareContext(s.ctx, update)
				require.NoError(s.tb, err)
				defer stmt.Close()
				s.query(byID, 11)
				_, err = stmt.ExecContext(s.ctx)
				s.noteError(err)
			},
			"rollback to a savepoint": func(s *session) {
				s.exec("SAVEPOINT mine")
				s.exec(update)
				loop(listIDs, byID)(s)
				s.exec("ROLLBACK TO SAVEPOINT mine")
				s.exec("RELEASE SAVEPOINT mine")
			},
			"temporary view of the same name": func(s *session) {
				s.exec("CREATE " + d.pick("TEMP VIEW", "TEMP VIEW", "TEMPORARY TABLE") + " gangster AS SELECT id, kind AS name, loot AS badness FROM job")
				loop(listIDs, byID)(s)
				s.exec("DROP " + d.pick("VIEW", "VIEW", "TEMPORARY TABLE") + " gangster")
			},
		}
		if d.isPostgres() {
			d.exec("CREATE FUNCTION corrupt() RETURNS void LANGUAGE sql AS $$ "+update+" $$",
				"CREATE VIEW corrupted AS SELECT corrupt()::text",
				"CREATE SCHEMA other", "CREATE TABLE other.gangster AS SELECT id, nick AS name, id AS badness FROM gangster")
			writes["function"] = func(s *session) { s.query("SELECT corrupt()") }
			writes["view of a function"] = func(s *session) { s.query("SELECT * FROM corrupted") }
			writes["search_path"] = func(s *session) { s.exec("SET LOCAL search_path = other") }
		}
		if d.isMySQL() && !d.isMariaDB() {
			delete(writes, "temporary view of the same name") // a block cannot name a temporary table twice
		}
		for name, write := range writes {
			d.sub(t, name, func(t *testing.T, d *database) {
				if d.driver == pgx { // which fails a statement that it has cached when its result changes
					d = d.with("default_query_exec_mode", "describe_exec")
				}
				cold, warm := d.compare(interrupted(write))
				require.GreaterOrEqual(t, len(cold.Blocks()), 2)
				require.GreaterOrEqual(t, len(warm.Blocks()), 2)
			})
		}
	})
}

func TestPureReadsKeepAnswers(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		_, warm := d.compare(interrupted(func(s *session) { s.query("SELECT upper(max(name)) FROM organization") }))
		require.Len(t, warm.Statements(), 3)
	})
}

// The savepoint must not revive a transaction that the program's own error aborted.
func TestProgramErrors(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		failing := d.pick("SELECT 1 / (badness - badness) FROM gangster", "SELECT abs(-9223372036854775807 - id) FROM gangster")
		for name, p := range map[string]program{
			"read":    interrupted(func(s *session) { s.query(failing) }),
			"write":   interrupted(func(s *session) { s.exec("INSERT INTO organization VALUES (1, 'twin')") }),
			"prepare": interrupted(func(s *session) { _, err := s.tx.PrepareContext(s.ctx, "SELECT nil"); s.noteError(err) }), //nolint:sqlclosecheck // it fails
			"lookup":  interrupted(func(s *session) { s.query(byID, 1, 2, 3); s.query(byID, "one") }),
			"recovered": func(s *session) {
				s.exec("SAVEPOINT mine")
				interrupted(func(s *session) {
					s.query(failing)
					s.exec("ROLLBACK TO SAVEPOINT mine")
				})(s)
			},
		} {
			d.sub(t, name, func(t *testing.T, d *database) {
				_, warm := d.compare(func(s *session) {
					p(s)
					s.noteError(s.tx.Commit())
				})
				require.NotEmpty(t, warm.Blocks())
				if !d.isPostgres() {
					require.Less(t, count(warm, byID), 5, "the transaction goes on, and so does read-ahead")
				}
			})
		}
	})
}

func TestTransactionEndedByAStatement(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		ends := []string{"COMMIT", "SELECT 1; ROLLBACK"}
		if d.isMySQL() {
			ends = append(ends, "BEGIN", "SET autocommit = 1", "CREATE TABLE IF NOT EXISTS job (id integer)")
		} else if d.isSQLite() {
			ends = append(ends, "INSERT OR ROLLBACK INTO organization VALUES (1, 'twin')")
		}
		for _, end := range ends {
			d.sub(t, end, func(t *testing.T, d *database) {
				_, warm := d.compare(interrupted(func(s *session) { s.exec(end) }))
				require.Equal(t, 20, count(warm, byID))
			})
		}
	})
}

// Rule 2: an error in a row that is never asked for.
func TestFailedBlockLeavesNoTrace(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(200)
		lookup := d.pick("SELECT 100 / (id - 20) FROM gangster WHERE id = $1",
			"SELECT abs(-9223372036854775807 - (id = 20)) FROM gangster WHERE id = $1")
		p := func(skip int64) program {
			return func(s *session) {
				s.exec("INSERT INTO organization VALUES (100, 'before')")
				for _, row := range s.query(listIDs) {
					if row[0] != skip {
						s.query(lookup, row[0])
					}
				}
				s.exec("INSERT INTO organization VALUES (101, 'after')")
				s.query("SELECT name FROM organization WHERE id >= 100 ORDER BY id")
			}
		}
		d.compare(p(0)) // asked for, the row gives the driver's own error

		c := d.wrapped()
		log := c.expect(d.oracle(p(20)), func(s *session) {
			p(20)(s)
			require.NoError(t, s.tx.Commit())
		})
		require.Greater(t, count(log, lookup), 1, "the lookup was sent after its block failed")
		require.Less(t, len(log.Statements()), 40, "read-ahead resumed past the bad row")
		var kept int
		require.NoError(t, d.other.QueryRowContext(t.Context(), "SELECT count(*) FROM organization WHERE id >= 100").Scan(&kept))
		require.Equal(t, 2, kept)
	})
}

func TestFailedBlockKeepsTheProgramsTableLocks(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		const failing = "SELECT 100 / (id - 20) FROM job WHERE id = $1"
		cold, _ := d.compare(func(s *session) {
			s.query(listIDs)
			lookUp(1, 2, 3)(s)
			s.query("SELECT max(name) FROM organization")
			for id := 1; id <= 3; id++ {
				s.query(failing, id)
			}
			s.query(`SELECT relation::regclass::text FROM pg_locks
				WHERE pid = pg_backend_pid() AND relation::regclass::text IN ('gangster', 'organization', 'job') ORDER BY 1`)
		})
		require.Greater(t, count(cold, failing), 1)
	})
}

func TestAttachedDatabaseIsLeftAlone(t *testing.T) {
	on(t, sqliteDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		aux := newDatabase(t, d.driver)
		aux.exec("CREATE TABLE log (n integer)")
		d.requireUntouched(func(s *session) {
			aux.exec("DELETE FROM log")
			// Either this connection has it attached already, or it does now.
			_, _ = s.tx.ExecContext(s.ctx, "ATTACH ? AS aux", strings.TrimPrefix(aux.dsn, "file:"))
			loop(listIDs, byID)(s)
			aux.exec("INSERT INTO log VALUES (1)")
			s.query("SELECT count(*) FROM aux.log")
		})
	})
}

func TestBlocksTakeNoRowLocks(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		_, warm := d.compare(interrupted(func(*session) { d.exec("SELECT FROM gangster FOR UPDATE NOWAIT") }))
		require.Len(t, warm.Blocks(), 1)
	})
}

func TestSchemaChanges(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		c := d.wrapped()
		// pgx reports a changed result once for each text that it has prepared.
		if d.driver == pgx {
			c = d.with("default_query_exec_mode", "describe_exec").wrapped()
		}
		p := loop(listIDs, "SELECT * FROM job WHERE id = $1")
		check := func() int { return len(c.expect(d.oracle(p), p).Statements()) }
		check()

		d.exec("ALTER TABLE job ADD COLUMN witness text")
		require.Less(t, check(), 10)
		d.exec("ALTER TABLE job RENAME COLUMN witness TO victim")
		require.Less(t, check(), 10)

		// DDL through the same connector is noticed at once.
		for _, ddl := range []string{"ALTER TABLE job RENAME TO old", "CREATE VIEW job AS SELECT * FROM old WHERE random() IS NOT NULL"} {
			_, err := c.db.ExecContext(t.Context(), d.sql(ddl))
			require.NoError(t, err)
		}
		c.spy.Take()
		require.Equal(t, 31, check())
	})
}
