package integration

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql/internal/spy"
)

// printing returns the loop that writes each row of list into the text of lookup.
func printing(list, lookup string, args ...any) program {
	return func(s *session) {
		for _, row := range s.query(list) {
			for i, v := range row {
				if b, ok := v.([]byte); ok {
					v = string(b)
				}
				if text, ok := v.(string); ok {
					row[i] = strings.ReplaceAll(text, "'", "''")
				}
			}
			s.query(fmt.Sprintf(lookup, row...), args...)
		}
	}
}

func TestKeysWrittenIntoTheText(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(300)
		d.exec("UPDATE gangster SET name = 'O''Neil ' || id")
		for name, p := range map[string]program{
			"a number":           printing(listIDs, d.quoted(`SELECT "g"."name" FROM "gangster" AS "g" WHERE ("g"."id" = %d) LIMIT 1`)),
			"a string":           printing("SELECT name FROM gangster ORDER BY id", "SELECT id FROM gangster WHERE name = '%s'"),
			"a number in quotes": printing(listIDs, "SELECT name FROM gangster WHERE id='%d'"),
			"a list of one":      printing(listIDs, "SELECT count(*) FROM job WHERE gangster IN (%d)"),
			"two keys":           printing("SELECT gangster, loot FROM job WHERE id < 300 ORDER BY id", "SELECT id FROM job WHERE gangster = %d AND loot = %d"),
			"beside an argument": printing(listIDs, "SELECT id FROM job WHERE gangster = %d AND kind = $1 ORDER BY id", "heist"),
			"in a join":          printing(listIDs, "SELECT o.name FROM organization o JOIN gangster g ON g.id = %d AND o.id = g.organization"),
		} {
			d.sub(t, name, func(_ *testing.T, d *database) { d.requireBatched(p) })
		}

		d.sub(t, "only what varies is bound", func(t *testing.T, d *database) {
			_, warm := d.compare(printing("SELECT name, 'heist' FROM gangster ORDER BY id",
				"SELECT j.id FROM job j JOIN gangster g ON g.id = j.gangster WHERE name = '%s' AND kind = '%s' ORDER BY 1"))
			require.Len(t, warm.Blocks(), 1)
			assert.Contains(t, warm.Blocks()[0], "kind = 'heist'")
			assert.NotContains(t, warm.Blocks()[0], "Neil")
		})
		d.sub(t, "nested", func(_ *testing.T, d *database) {
			d.requireAtMost(4, func(s *session) {
				for _, g := range s.query(listIDs) {
					printing(fmt.Sprintf("SELECT id FROM job WHERE gangster = %d ORDER BY id", g...), "SELECT loot FROM job WHERE id = %d")(s)
				}
			})
		})
	})
}

func TestLiteralsKeepTheirMeaning(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.exec("CREATE TABLE k (n bigint, s text)", "CREATE TABLE v (small smallint, rough real, raw "+d.pick("bytea", "blob")+", word text)")
		d.fill("k", 40, `16777200 + i, CASE i % 2 WHEN 0 THEN '\x4' || i % 10 ELSE 'a' || i END`)
		d.exec("INSERT INTO v SELECT n % 9, n, " + d.pick("s::bytea", "CAST(s AS blob)") + ", CAST(n AS text) FROM k")
		for _, lookup := range []string{
			"SELECT count(*) FROM v WHERE rough = %d", "SELECT count(*) FROM v WHERE small = %d", "SELECT count(*) FROM v WHERE word = %d",
			"SELECT count(*) FROM v WHERE rough = %d.5", "SELECT count(*) FROM v WHERE rough = %de0", "SELECT count(*) FROM v WHERE rough = -%d",
			"SELECT small = %d FROM v ORDER BY 1", "SELECT (SELECT count(*) FROM v WHERE small = %d)",
			"SELECT count(*) FILTER (WHERE rough = %d) FROM v",
		} {
			d.sub(t, lookup, func(_ *testing.T, d *database) { d.compare(printing("SELECT n FROM k ORDER BY n", lookup)) })
		}
		d.compare(printing("SELECT s FROM k ORDER BY n", "SELECT word FROM v WHERE raw = '%s' ORDER BY 1"))
	})
}

// Its type picks the operator, and so the index too.
func TestNumberInTheTextKeepsItsType(t *testing.T) {
	on(t, postgresDrivers, func(_ *testing.T, d *database) {
		d.exec("CREATE FUNCTION as_text(text, int) RETURNS bool IMMUTABLE LANGUAGE sql AS 'SELECT $1 = $2::text'",
			"CREATE OPERATOR = (leftarg = text, rightarg = int, function = as_text)",
			"CREATE FUNCTION as_number(text, numeric) RETURNS bool IMMUTABLE LANGUAGE sql AS 'SELECT $1::numeric = $2'",
			"CREATE OPERATOR = (leftarg = text, rightarg = numeric, function = as_number)",
			"CREATE TABLE w AS SELECT i, '0' || i AS v FROM generate_series(2147483600, 2147483700) i")
		d.compare(printing("SELECT i FROM w ORDER BY i", "SELECT v FROM w WHERE v = %d"))
	})
}

func TestLoopOfLiteralsWithNoTransactionIsCounted(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(3)
		for text, loops := range map[string]bool{
			"SELECT name FROM gangster WHERE id = %[1]d OR badness = %[1]d0":               true,
			"SELECT name FROM gangster WHERE name = 'n_%[1]d' OR nick IN ('%[1]d', 'x')":   true,
			"SELECT 'a' AS kind FROM gangster t%d WHERE name LIKE 'b' AND 'other' <> 'is'": false,
		} {
			const runs = 120 // so that the literals take three lengths
			c := d.wrapped()
			c.db.SetMaxOpenConns(1)
			program := func(c *client) ([]string, spy.Log) {
				r := request{&session{tb: t, ctx: t.Context(), driver: d.driver}, c.db}
				for i := range runs {
					r.query(fmt.Sprintf(text, i))
				}
				return r.seen, c.spy.Take()
			}
			want, sent := program(d.bare())
			got, log := program(c)
			assert.Equal(t, want, got)
			assert.Equal(t, sent, log)
			if patterns := c.stats().Patterns; !loops {
				assert.Empty(t, patterns, text)
			} else if assert.Len(t, patterns, 1, text) {
				// A stall of the machine starts the count again.
				assert.InDelta(t, runs, patterns[0].Unbatched, 10, text)
			}
		}
	})
}
