package integration

import (
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// twin makes a second schema, where gangster is not InnoDB and so impure.
func (d *database) twin(name string) {
	d.exec("CREATE DATABASE "+name,
		"CREATE TABLE "+name+".gangster ENGINE = MyISAM AS SELECT * FROM gangster",
		"CREATE TABLE "+name+".solid ENGINE = InnoDB AS SELECT * FROM gangster",
		"CREATE FUNCTION "+name+".upper(n integer) RETURNS integer DETERMINISTIC RETURN n")
	d.tb.Cleanup(func() { must(d.other.ExecContext(background, "DROP DATABASE "+name)) })
}

func TestMySQLAsksOfOtherSchemasOnlyIfOneIsNamed(t *testing.T) {
	on(t, mysqlDrivers, func(t *testing.T, d *database) {
		d.gangsters(12)
		other := d.schema() + "_2"
		d.twin(other)
		for lookup, wide := range map[string]bool{
			byID: false,
			"SELECT g.name, g.id FROM gangster g WHERE g.id = $1": false,
			"SELECT name FROM " + other + ".solid WHERE id = $1":  true,
		} {
			cold, warm := d.compare(loop(listIDs, lookup))
			assert.Len(t, warm.Statements(), 2, lookup)
			assert.Equal(t, wide, slices.Contains(cold, dialect.MySQL.CatalogQuery), lookup)
		}
	})
}

// In each case, the names have first been found pure in the connection's own schema.
func TestMySQLSeesWhatIsImpureInAnotherSchema(t *testing.T) {
	on(t, mysqlDrivers, func(t *testing.T, d *database) {
		d.gangsters(12)
		const home = "SELECT upper(name) FROM gangster WHERE id = $1"
		for _, other := range []string{d.schema() + "_2", strings.ToUpper(d.schema()), "`" + d.schema() + "_r&d`"} {
			d.twin(other)
			d.exec("CREATE OR REPLACE VIEW abroad AS SELECT id, name FROM " + other + ".gangster")
			for name, p := range map[string]program{
				"a table":    loop(listIDs, "SELECT name FROM "+other+".gangster WHERE id = $1"),
				"a function": loop(listIDs, "SELECT "+other+".upper(id) FROM gangster WHERE id = $1"),
				"a view":     loop(listIDs, "SELECT name FROM abroad WHERE id = $1"),
				"USE": func(s *session) {
					s.exec("USE " + other)
					loop(listIDs, home)(s)
					s.exec("USE " + d.schema())
				},
			} {
				d.sub(t, name, func(t *testing.T, d *database) {
					c := d.wrapped()
					c.db.SetMaxOpenConns(1)
					c.expect(d.oracle(loop(listIDs, home)), loop(listIDs, home))
					want, sent := d.bare().run(p)
					for range 2 {
						assert.Equal(t, sent, c.expect(want, p).Statements())
					}
				})
			}
		}
	})
}

func TestMySQLSeesAQualifiedTableInOddSpellings(t *testing.T) {
	on(t, mysqlDrivers, func(_ *testing.T, d *database) {
		d.gangsters(12)
		other := d.schema() + "_2"
		d.twin(other)
		d.exec("CREATE TABLE " + other + ".`2024` ENGINE = MyISAM AS SELECT * FROM gangster")
		d.requireSentAndAnswered(loop(listIDs, "SELECT name FROM "+other+".2024 WHERE id = $1"))
		d.requireSentAndAnswered(loop(listIDs, "SELECT name, 1.e0FROM "+other+".gangster WHERE id = $1"))
		if d.isMariaDB() {
			d.requireSentAndAnswered(func(s *session) {
				s.exec("SET sql_mode = 'MSSQL'")
				loop(listIDs, "SELECT g.name FROM organization [order], "+other+".gangster g WHERE g.id = $1")(s)
			})
		}
	})
}

func TestMySQLFindsImpureTablesOfAnyName(t *testing.T) {
	on(t, mysqlDrivers, func(t *testing.T, d *database) {
		d.gangsters(12)
		for name, batched := range map[string]bool{
			"r&d": true, "a<b>": true, `a"b\c/`: true, "ÄȘЖΩ": true, "表": true, "Ԛ": false, "ẞ": false, "a\u2028b": false, "a\x1fb": false,
		} {
			d.sub(t, name, func(t *testing.T, d *database) {
				d.exec("CREATE TABLE `"+name+"1` ENGINE = MyISAM AS SELECT * FROM gangster", "CREATE TABLE `"+name+"2` AS SELECT * FROM gangster")
				d.requireUntouched(loop(listIDs, "SELECT name FROM `"+name+"1` WHERE id = $1"))
				_, warm := d.compare(loop(listIDs, "SELECT name FROM `"+name+"2` WHERE id = $1"))
				assert.Equal(t, batched, len(warm.Blocks()) > 0)
			})
		}
	})
}

// A name that is not refused must be lowered as the catalog query lowers it.
func TestMySQLLowersNamesAsTheServerDoes(t *testing.T) {
	on(t, []string{preparing}, func(t *testing.T, d *database) {
		var letters, want []rune
		for r := rune('A'); r <= 0xFFFF; r++ {
			if !unicode.IsLetter(r) {
				continue
			}
			names := sqltext.Analyze(sqltext.MySQL, "SELECT `"+string(r)+"`").Names
			if !dialect.MySQL.Impure(names[1]) {
				letters, want = append(letters, r), append(want, []rune(names[1].Text)...)
			}
		}
		for _, collation := range []string{"utf8mb3_general_ci", "utf8mb3_bin"} {
			var got string
			check(d.other.QueryRowContext(background, "SELECT lower(CONVERT(? USING utf8mb3) COLLATE "+collation+")", string(letters)).Scan(&got))
			require.Len(t, []rune(got), len(want))
			for i, r := range []rune(got) {
				assert.Equal(t, want[i], r, "%U", letters[i])
			}
		}
	})
}
