package integration

import (
	"database/sql"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// prepared is loop with a prepared lookup.
func prepared(list, lookup string) program {
	return func(s *session) {
		stmt := must(s.tx.PrepareContext(s.ctx, s.sql(lookup)))
		defer stmt.Close()
		for _, row := range s.query(list) {
			s.read(stmt.QueryContext(s.ctx, row...))
		}
	}
}

func TestMySQLKeyTypes(t *testing.T) {
	on(t, mysqlDrivers, func(t *testing.T, d *database) {
		testKeyTypes(t, d, []keyType{
			{"tinyint", "i - 100"},
			{"bigint", "9223372036854775807 - i"},
			{"bigint unsigned", "18446744073709551615 - i"},
			{"decimal(30, 2)", "1000000000000000000000 + i / 4.0"},
			{"double", "i / 7e0"},
			{"varchar(20) COLLATE utf8mb4_unicode_ci", "elt(1 + i % 3, 'é', 'E', 'o''--') || i / 3"},
			{"varchar(20) COLLATE latin1_bin", "elt(1 + i % 2, 'é', 'É') || i / 2"},
			{"char(9)", "'k' || i"},
			{"binary(16)", "unhex(lpad(hex(i * 92), 32, '27'))"},
			{"date", "'2020-01-01' + INTERVAL i DAY"},
			{"datetime(6)", "'2020-01-01' + INTERVAL i * 1000001 MICROSECOND"},
			{"enum('boss', 'capo')", "1 + (i % 40 = 0)"},
		})
	})
}

// A union, a join and a subquery each change some types.
func TestMySQLColumnTypes(t *testing.T) {
	on(t, mysqlDrivers, func(t *testing.T, d *database) {
		for column, value := range map[string]string{
			"enum('a', 'b') NOT NULL": "1 + i % 2", "set('a', 'b')": "i % 4", "tinytext": "i", "longtext NOT NULL": "i",
			"blob": "i", "binary(3)": "i", "char(3) NOT NULL": "i", "bit(9)": "i", "bit(1)": "i % 2", "boolean NOT NULL": "i % 2",
			"year": "2000 + i", "float": "i / 7e0", "double(9, 2)": "i / 7e0", "decimal(6, 2) unsigned": "i / 7e0",
			"int(5) zerofill": "i", "decimal(6, 2) zerofill": "i", "mediumint unsigned NOT NULL": "i", "time(3)": "i + 0.5",
			"timestamp(2) NULL": "from_unixtime(1e9 + i)", "json": "json_array(i, 'x')", "point": "point(i, i)",
		} {
			d.sub(t, column, func(t *testing.T, d *database) {
				d.exec("DROP TABLE IF EXISTS item", "CREATE TABLE item (id integer PRIMARY KEY, v "+column+", next integer)")
				d.fill("item", 12, "i, "+value+", 1 + i % 12")
				const list, lookup = "SELECT id FROM item ORDER BY id", "SELECT v FROM item WHERE id = $1"
				for _, d := range []*database{d.with("tinyInt1IsBool", "true"), d.with("parseTime", "false")} {
					item := loadgroups.Entity{
						Name: "item", Key: byKeyID, Fields: fields("id", "v"),
						Relationships: []loadgroups.Relationship{{Name: "next", To: "item"}},
					}
					onLoad := d.mapped(loadgroups.Spec{Entities: []loadgroups.Entity{item}})
					item.ReadAhead.Joins = []loadgroups.Join{{Relationship: "next"}}
					onFind := d.mapped(loadgroups.Spec{Entities: []loadgroups.Entity{item}})
					for _, p := range []program{
						loop(list, lookup), prepared(list, lookup), printing(list, "SELECT v FROM item WHERE id = %d"),
						loop(list, lookup+" UNION ALL SELECT v FROM item WHERE id = 0"), each("SELECT id, v FROM item ORDER BY id", lookup),
					} {
						d.compare(p)
						onLoad.both(p)
						onFind.both(p)
					}
				}
				_, warm := d.compare(loop(list, lookup))
				assert.Equal(t, column != "decimal(6, 2) zerofill", len(warm.Statements()) == 2, "whether it is batched")
			})
		}
	})
}

func TestMySQLUnionWouldAlterCalculatedValues(t *testing.T) {
	on(t, mysqlDrivers, func(_ *testing.T, d *database) {
		d.exec("CREATE TABLE item (id varchar(9) PRIMARY KEY, x double, kept double(8, 2), b bit(1))",
			"CREATE VIEW rounded AS SELECT id, round(x, 2) AS x, coalesce(b, b) AS b FROM item")
		d.fill("item", 20, "i, i / 7e0, i / 7e0, i % 2")
		const list = "SELECT id FROM item ORDER BY id"
		for _, from := range []string{
			"round(x, 2) FROM item", "pi() * kept FROM item", "max(b) FROM item", "(SELECT b FROM item WHERE id = '1') AS b FROM item",
			"x FROM rounded", "b FROM rounded", "x FROM (SELECT id, truncate(x, 2) AS x FROM item) i",
		} {
			if p := loop(list, "SELECT "+from+" WHERE id = $1"); d.isMariaDB() {
				d.requireUntouched(p)
			} else {
				d.compare(p) // MySQL gives some of these no fixed scale
			}
		}
		d.requireBatched(loop(list, "SELECT kept, b FROM item WHERE id = $1"))

		for _, strategy := range []loadgroups.Strategy{loadgroups.OnLoad, loadgroups.OnFind} {
			m := d.mapped(loadgroups.Spec{Entities: []loadgroups.Entity{
				{Name: "rounded", Key: byKeyID, Fields: fields("id", "x", "b"), ReadAhead: loadgroups.ReadAhead{Strategy: strategy}},
			}})
			m.both(each("SELECT id, x, b FROM rounded ORDER BY id", "SELECT x, b FROM rounded WHERE id = $1"))
			m = d.mapped(loadgroups.Spec{Entities: []loadgroups.Entity{
				{Name: "item", Key: byKeyID, Fields: fields("id", "x"), ReadAhead: loadgroups.ReadAhead{Strategy: strategy}},
			}})
			m.both(each("SELECT id, round(x, 2), coalesce(b, b) FROM item ORDER BY id", "SELECT x FROM item WHERE id = $1"))
		}
	})
}

func TestMySQLUnionWouldEraseAPartialDate(t *testing.T) {
	on(t, mysqlDrivers, func(t *testing.T, d *database) {
		d.exec("CREATE TABLE item (id varchar(9) PRIMARY KEY, born date)")
		d.fill("item", 12, "i, '1980-01-01'")
		must(d.open(d.driver, d.with("sql_mode", "''").dsn).ExecContext(background, "UPDATE item SET born = '1980-00-00'"))
		p := loop("SELECT id FROM item ORDER BY id", "SELECT born FROM item WHERE id = $1")
		for _, parse := range []string{"false", "true"} {
			d := d.with("sql_mode", "'NO_ZERO_IN_DATE'").with("parseTime", parse)
			cold, _ := d.compare(p)
			require.NotEmpty(t, cold.Blocks(), "a block is tried, and not used")
			for _, strategy := range []loadgroups.Strategy{loadgroups.OnLoad, loadgroups.OnFind} {
				d.mapped(loadgroups.Spec{Entities: []loadgroups.Entity{
					{Name: "item", Key: byKeyID, Fields: fields("id", "born"), ReadAhead: loadgroups.ReadAhead{Strategy: strategy}},
				}}).both(p)
			}
		}
	})
}

// Drivers before 1.11 give other values here, by the protocol that they choose.
func TestMySQLProtocolsOfOlderDrivers(t *testing.T) {
	on(t, mysqlDrivers, func(t *testing.T, d *database) {
		d.exec("CREATE TABLE item (id integer PRIMARY KEY, n bigint unsigned, f float)")
		d.fill("item", 12, "i, i, i / 7e0")
		const list = "SELECT id FROM item ORDER BY id"
		d.compare(loop(list, "SELECT f FROM item WHERE id = $1 /* why? */"))
		d.requireBatched(loop("SELECT n FROM item ORDER BY id", "SELECT id FROM item WHERE n = $1"))
		p, unsigned := printing(list, "SELECT n FROM item WHERE id = %d"), any(nil)
		require.NoError(t, d.other.QueryRowContext(background, "SELECT n FROM item").Scan(&unsigned))
		if _, older := unsigned.(uint64); older {
			d.compare(p)
		} else {
			d.requireBatched(p)
		}
	})
}

// An argument takes its column's type, and a number in the text does not.
func TestMySQLComparesAsTheLookupWould(t *testing.T) {
	on(t, mysqlDrivers, func(_ *testing.T, d *database) {
		d.exec("CREATE TABLE word (id varchar(9) PRIMARY KEY, n bigint)")
		d.fill("word", 40, "elt(1 + i % 2, '0', 'x') || i / 2, 9007199254740990 + i")
		m := d.mapped(loadgroups.Spec{Entities: []loadgroups.Entity{{Name: "word", Key: byKeyID, Fields: fields("id", "n")}}})
		const numbers = "SELECT n - 9007199254740990 FROM word ORDER BY n"
		for _, p := range []program{
			loop(numbers, "SELECT n FROM word WHERE id = $1 ORDER BY n"),
			printing(numbers, "SELECT n FROM word WHERE id = %d ORDER BY n"),
			printing("SELECT n FROM word ORDER BY n", "SELECT id FROM word WHERE n = '%d' ORDER BY id"),
			printing("SELECT n || 'x' FROM word ORDER BY n", "SELECT id FROM word WHERE n = '%s' ORDER BY id"),
			loop("SELECT upper(id) FROM word ORDER BY n", "SELECT n FROM word WHERE id = $1"),
			prepared("SELECT upper(id) FROM word ORDER BY n", "SELECT n FROM word WHERE id = $1"),
		} {
			d.compare(p)
			m.both(p)
		}
	})
}

func TestMySQLHitCostsNoPrepare(t *testing.T) {
	on(t, []string{preparing}, func(t *testing.T, d *database) {
		d.gangsters(500)
		c, p := d.wrapped(), loop(listIDs, byID)
		c.run(p)
		c.spy.Prepares()
		assert.Len(t, c.expect(d.oracle(p), p), 2, "the list and a block, with no savepoint")
		assert.Equal(t, 1, c.spy.Prepares())
	})
}

func TestMySQLImpureLookups(t *testing.T) {
	on(t, mysqlDrivers, func(t *testing.T, d *database) {
		d.gangsters(12)
		d.exec("CREATE TABLE loose ENGINE = MyISAM AS SELECT * FROM gangster",
			"CREATE FUNCTION twice(n integer) RETURNS integer DETERMINISTIC RETURN 2 * n",
			"CREATE VIEW 2fa AS SELECT id, twice(id) AS n FROM gangster",
			"CREATE VIEW over_loose AS SELECT id FROM loose")
		for _, lookup := range []string{
			byID + " FOR UPDATE", byID + " LOCK IN SHARE MODE", byID + " /*! FOR UPDATE */", byID + " AND joined < now()",
			byID + " AND joined < current_timestamp", byID + " AND (@n := id)", byID + " AND get_lock('cmpsql', 0) IS NOT NULL",
			byID + " AND name <> 'it\\'s'", byID + " AND twice(id)", byID + " AND 1 --twice(id)",
			"SELECT name FROM loose WHERE id = $1", "SELECT n FROM 2fa WHERE id = $1", `SELECT id FROM "over_loose" WHERE id = $1`,
			"SELECT SQL_CALC_FOUND_ROWS name FROM gangster WHERE id = $1",
		} {
			d.sub(t, lookup, func(_ *testing.T, d *database) { d.requireUntouched(loop(listIDs, lookup)) })
		}
	})
}

// SERIALIZABLE locks what it reads, and READ UNCOMMITTED reads what may never be.
func TestMySQLReadsAheadOnlyAtTwoLevels(t *testing.T) {
	on(t, mysqlDrivers, func(t *testing.T, d *database) {
		d.crime(12)
		mapping := cmpsql.WithMapping(d.crimeMapped(paged(loadgroups.OnFind, "basic")).mapping)
		for _, test := range []struct {
			before string
			level  sql.IsolationLevel
			ahead  bool
		}{
			{"DO 1", sql.LevelDefault, true},
			{"DO 1", sql.LevelReadCommitted, true},
			{"DO 1", sql.LevelSerializable, false},
			{"DO 1", sql.LevelReadUncommitted, false},
			{"SET TRANSACTION ISOLATION LEVEL SERIALIZABLE", sql.LevelDefault, false},
			{"SET SESSION TRANSACTION ISOLATION LEVEL SERIALIZABLE", sql.LevelDefault, false},
			{"SET SESSION TRANSACTION ISOLATION LEVEL SERIALIZABLE", sql.LevelRepeatableRead, true},
			{"SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED", sql.LevelDefault, true},
			{"SET sql_select_limit = 5", sql.LevelDefault, false},
		} {
			for _, c := range []*client{d.wrapped(), d.wrapped(mapping)} {
				c.db.SetMaxOpenConns(1)
				c.run(loop(listIDs, byID))
				mustExec(t, c.db, test.before)
				c.isolation = test.level
				_, log := c.run(loop(listIDs, byID))
				assert.Equal(t, test.ahead, len(log.Blocks()) > 0, "%s, then %s", test.before, test.level)
			}
		}
	})
}

func TestMySQLReadCommittedReadsAgainFromTheDatabase(t *testing.T) {
	on(t, mysqlDrivers, func(t *testing.T, d *database) {
		d.gangsters(12)
		c := d.wrapped()
		for round, level := range []sql.IsolationLevel{sql.LevelReadCommitted, sql.LevelRepeatableRead} {
			c.isolation = level
			_, log := c.run(func(s *session) {
				loop(listIDs, byID)(s)
				d.exec(fmt.Sprint("UPDATE gangster SET badness = ", 100+round))
				assert.Equal(t, int64(100), s.query(byID, 7)[0][1], level)
			})
			assert.NotEmpty(t, log.Blocks())
		}
	})
}

func TestMySQLLooksBackAtAServedLookup(t *testing.T) {
	on(t, mysqlDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		for _, question := range []string{"SELECT found_rows()", "SHOW WARNINGS", "SELECT @@warning_count"} {
			_, warm := d.compare(func(s *session) {
				for i, row := range s.query(listIDs) {
					if s.query("SELECT kind + gangster FROM job WHERE gangster = $1 ORDER BY id", row...); i == 9 || i == 20 {
						s.query(question)
					}
				}
			})
			require.Empty(t, warm.Blocks(), "a statement that is asked about is sent from then on")
		}
	})
}

// MySQL counts only the rows that an UPDATE changes.
func TestMySQLEntityIsSetToWhatItHad(t *testing.T) {
	on(t, mysqlDrivers, func(t *testing.T, d *database) {
		r := newRig(d, 2, gangsterOptions{})
		r.in(func(tx *sql.Tx) {
			g := must(r.gangsters.Query(t.Context(), tx, listIDs))[0]
			require.NoError(t, g.Name.Set(t.Context(), "name 1"))
			require.NoError(t, tx.Commit())
		})
	})
}
