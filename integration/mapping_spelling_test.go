package integration

import (
	"database/sql"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/loadgroups"
)

func TestMappedLoadsHoweverSpelt(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		schema := d.schema()
		onLoad, onFind := d.crimeMapped(paged(loadgroups.OnLoad, "*")), d.crimeMapped(paged(loadgroups.OnFind, "*"))
		for _, load := range []string{
			"select NAME, Badness from " + d.pick("GANGSTER", "GANGSTER", "gangster") + " where ID=$1;",
			"-- name: GetGangster :one\nSELECT badness, id, name, name FROM gangster /* by key */ WHERE id = $1",
			d.quoted(`SELECT "name", "gangster"."nick_name" FROM "gangster" WHERE "gangster"."id" = $1`),
			d.quoted(`SELECT g.name AS "Full Name", g.badness Evil, (g.phone) FROM gangster AS g WHERE ((g.id) = ($1))`),
			"SELECT ALL name FROM gangster g WHERE $1 = g.id",
			"SELECT name FROM gangster WHERE id IN ($1)",
			"SELECT name FROM gangster WHERE id = $1 ORDER BY id LIMIT 1",
			"SELECT * FROM gangster WHERE id = $1",
			"SELECT badness AS b, g.* FROM gangster g WHERE id = $1",
			"SELECT " + schema + ".gangster.name FROM " + schema + ".gangster WHERE gangster.id = $1",
			d.pick("(SELECT name FROM gangster WHERE id = $1)", "SELECT [name], `badness` FROM \"GANGSTER\" WHERE id = ?", nameByID+" # last"),
		} {
			t.Log(load)
			onLoad.requireSent(1+2, each(listIDs, load))
			onFind.requireSent(1, each(listIDs, load))
		}
		onFind.requireSent(1, func(s *session) {
			stmt, err := s.tx.PrepareContext(s.ctx, d.pick(nameByID, "SELECT name FROM gangster WHERE id = :id", d.sql(nameByID)))
			require.NoError(t, err)
			defer stmt.Close()
			for _, g := range s.query(listIDs) {
				s.read(stmt.QueryContext(s.ctx, sql.Named(d.pick("", "id", ""), g[0])))
			}
		})
	})
}

func TestMappedTableWithASchema(t *testing.T) {
	on(t, allDrivers, func(_ *testing.T, d *database) {
		d.crime(8)
		table := d.schema() + ".gangster"
		// A collection is joined only once the catalog has shown that the keys are unique.
		m := d.crimeMapped(paged(loadgroups.OnFind, "*", loadgroups.Join{Relationship: "jobs"}),
			func(spec *loadgroups.Spec) { spec.Entities[0].Table = table })
		m.requireSent(1, each("SELECT id FROM "+table+" ORDER BY id",
			"SELECT name FROM "+table+" WHERE id = $1", "SELECT id FROM job WHERE gangster = $1 ORDER BY id"))
	})
}

func TestMappedFindersHoweverSpelt(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		d.exec("CREATE INDEX by_badness ON gangster (badness, id)")
		m := d.crimeMapped(paged(loadgroups.OnFind, "basic"))
		for _, finder := range []string{
			d.quoted(`select ` + d.pick("G", "G", "g") + `.ID from ` + d.schema() + `."gangster" g where (g.badness > 2) order by name desc;`),
			"SELECT id AS gangster_id, NAME, badness + 1 AS worse FROM gangster ORDER BY worse, 1 LIMIT 5 OFFSET 1",
			"SELECT * FROM gangster -- all of them",
			"SELECT DISTINCT g.id FROM gangster g JOIN job j ON j.gangster = g.id ORDER BY g.id DESC",
			"SELECT g.id, count(j.id) AS jobs FROM gangster g LEFT JOIN job j ON j.gangster = g.id GROUP BY g.id ORDER BY 2, 1",
			"SELECT g.id FROM job j, gangster g WHERE j.gangster = g.id ORDER BY j.title, j.id", // lists keys twice
			"SELECT id FROM gangster LIMIT 3",                                                   // whichever index holds the key decides which three
			"SELECT id FROM gangster WHERE badness > 100",
		} {
			t.Log(finder)
			if d.isMySQL() && strings.Contains(finder, " AS ") {
				m.requireTried(each(finder, basicByID)) // an expression could change its type in a subquery
				continue
			}
			m.requireSent(1, each(finder, basicByID))
		}
	})
}

func TestMappedNavigationsHoweverSpelt(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		onLoad := d.crimeMapped(paged(loadgroups.OnLoad, "basic"))
		joined := d.crimeMapped(paged(loadgroups.OnFind, "basic",
			loadgroups.Join{Relationship: "jobs"}, loadgroups.Join{Relationship: "enemies"}))
		for _, navigation := range []string{
			"SELECT id FROM job WHERE gangster = $1",
			"SELECT * FROM job j WHERE (j.gangster = $1) ORDER BY j.id DESC",
			"SELECT loot, id AS n FROM job WHERE gangster = $1 ORDER BY n DESC",
			"SELECT enemy FROM enemy WHERE gangster = $1 ORDER BY enemy",
			"SELECT e.name FROM enemy r INNER JOIN gangster e ON e.id = r.enemy WHERE r.gangster = $1 ORDER BY e.badness DESC",
			"SELECT e.*, r.gangster FROM gangster e JOIN enemy r ON r.enemy = e.id AND r.gangster = $1 ORDER BY e.id",
			"SELECT name FROM gangster, enemy WHERE enemy = id AND enemy.gangster = $1 ORDER BY id",
			"SELECT name FROM gangster WHERE id IN (SELECT enemy FROM enemy WHERE enemy.gangster = $1) ORDER BY id DESC",
		} {
			t.Log(navigation)
			onLoad.requireSent(1+2, each(listIDs, navigation))
			joined.requireSent(1, each(listIDs, navigation))
		}

		// Only the database can sort text, and nobody declared the way back.
		joined.requireSent(1+2, each(listIDs, "SELECT id FROM job WHERE gangster = $1 ORDER BY title DESC"))
		onLoad.requireSent(1+2, each(listIDs, "SELECT gangster FROM enemy WHERE enemy = $1 ORDER BY gangster"))
		onLoad.requireSent(1+1, each("SELECT id FROM location ORDER BY id", "SELECT name FROM gangster WHERE hangout = $1"))
	})
}

// Each of these looks like a load or a navigation, and would get a wrong answer as one.
func TestMappedLookalikesAreLeftToLearning(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		d.exec("ALTER TABLE job ADD COLUMN city text", "ALTER TABLE location ADD COLUMN name text",
			`ALTER TABLE gangster ADD COLUMN "current_date" text`, `ALTER TABLE gangster ADD COLUMN "order" text`)
		m := d.crimeMapped(paged(loadgroups.OnFind, "*",
			loadgroups.Join{Relationship: "jobs"}, loadgroups.Join{Relationship: "hangout"}, loadgroups.Join{Relationship: "enemies"},
		), func(s *loadgroups.Spec) {
			s.Entities[0].Fields = append(s.Entities[0].Fields, fields("current_date", "order")...)
		})
		for _, lookup := range []string{
			"SELECT name FROM gangster WHERE id = $1 AND badness > 5",
			"SELECT name FROM gangster WHERE id = $1 OR id = 0 ORDER BY id",
			"SELECT name FROM gangster WHERE id = $1 + 1",
			"SELECT name FROM gangster WHERE NOT id = $1 ORDER BY id",
			"SELECT name FROM gangster WHERE id = $1 LIMIT 0",
			"SELECT name FROM gangster WHERE id = $1 LIMIT 1 OFFSET 1",
			"SELECT name FROM gangster WHERE badness = $1 ORDER BY id",
			"SELECT name isnull FROM gangster WHERE id = $1",
			"SELECT current_date FROM gangster WHERE id = $1",
			"SELECT order FROM gangster WHERE id = $1",
			"SELECT gangster.name FROM gangster g WHERE id = $1",
			"SELECT x.* FROM gangster WHERE id = $1",
			"SELECT name, FROM gangster WHERE id = $1",
			"SELECT name FROM gangster WHERE id = $1 ORDER BY",
			"SELECT name FROM gangster ORDER BY id WHERE id = $1",
			"SELECT name FROM nowhere.gangster WHERE id = $1",
			`SELECT "NAME" FROM gangster WHERE id = $1`,
			"SELECT * FROM job WHERE gangster = $1 ORDER BY id",
			"SELECT id FROM job WHERE gangster = $1 ORDER BY id LIMIT 1",
			"SELECT DISTINCT gangster FROM job WHERE gangster = $1",
			"SELECT id AS loot, loot AS id FROM job WHERE gangster = $1 ORDER BY id DESC",
			"SELECT name FROM gangster g JOIN location l ON l.id = g.hangout WHERE g.id = $1",
			"SELECT l.city FROM gangster g JOIN location l ON l.id = g.badness WHERE g.id = $1",
			"SELECT e.id FROM gangster e LEFT JOIN enemy r ON r.enemy = e.id AND r.gangster = $1 ORDER BY e.id",
			"SELECT name FROM gangster WHERE id NOT IN (SELECT enemy FROM enemy WHERE enemy.gangster = $1) ORDER BY id",
			"SELECT name FROM gangster WHERE id = (SELECT enemy FROM enemy WHERE enemy.gangster = $1)",
		} {
			t.Log(lookup)
			m.both(each(listIDs, lookup))
		}
	})
}

func TestMappingLeavesLearningItsLoops(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(200)
		d.exec("CREATE TABLE wanted AS SELECT id AS who FROM gangster", "ALTER TABLE location ADD COLUMN unmapped text")
		m := d.crimeMapped(loadgroups.ReadAhead{Strategy: loadgroups.OnFind})
		for name, p := range map[string]program{
			"keys from a table that is not mapped": each("SELECT who FROM wanted ORDER BY who", nameByID),
			"an aggregate":                         each(listIDs, "SELECT count(*) FROM job WHERE gangster = $1"),
			"a finder for each key":                each(listIDs, "SELECT id FROM gangster WHERE id = $1 AND badness > 5"),
			"a star with more than is mapped":      each("SELECT id FROM location ORDER BY id", "SELECT * FROM location WHERE id = $1"),
			"keys that a navigation gave": func(s *session) {
				for _, g := range s.query(listIDs) {
					for _, job := range s.query("SELECT id FROM job WHERE gangster = $1 ORDER BY id", g...) {
						s.query("SELECT loot * 2 FROM job WHERE id = $1", job...)
					}
				}
			},
		} {
			cold, warm := m.both(p)
			assert.LessOrEqual(t, len(cold), 10, name)
			assert.LessOrEqual(t, len(warm), 4, name)
		}
	})
}

func TestMappedSettingsAreInherited(t *testing.T) {
	p := each(listIDs, nameByID)
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(12)
		defaults := func(r loadgroups.ReadAhead) func(*loadgroups.Spec) {
			return func(s *loadgroups.Spec) { s.ReadAhead = r }
		}
		plain := d.crimeMapped(loadgroups.ReadAhead{})
		plain.requireSent(1+1, p)
		plain.requireSent(1+2, p, cmpsql.WithPageSize(6))
		plain.requireSent(1, p, cmpsql.WithStrategy(cmpsql.StrategyOnFind))
		d.crimeMapped(loadgroups.ReadAhead{}, defaults(loadgroups.ReadAhead{PageSize: 4})).requireSent(1+3, p, cmpsql.WithPageSize(6))
		d.crimeMapped(loadgroups.ReadAhead{PageSize: 3}, defaults(loadgroups.ReadAhead{PageSize: 4})).requireSent(1+4, p)

		onFind := d.crimeMapped(loadgroups.ReadAhead{Strategy: loadgroups.OnFind})
		assert.Empty(t, onFind.requireSent(1+12, p, cmpsql.WithStrategy(cmpsql.StrategyNone)).Blocks(), "off is off")

		// A declared finder is matched in another spelling.
		d.crimeMapped(loadgroups.ReadAhead{}, func(s *loadgroups.Spec) {
			s.Entities[0].Finders = []loadgroups.Finder{{
				Name: "all", SQL: `select G.id from "gangster" as G order by (G.id) asc`, ReadAhead: loadgroups.ReadAhead{PageSize: 2},
			}}
		}).requireSent(1+6, p)

		// A role's page counts owners.
		d.crimeMapped(loadgroups.ReadAhead{}, func(s *loadgroups.Spec) {
			s.Entities[0].Relationships[1].ReadAhead.PageSize = 5
		}).requireSent(1+3, each(listIDs, "SELECT title FROM job WHERE gangster = $1 ORDER BY id"))
		d.crimeMapped(loadgroups.ReadAhead{}, func(s *loadgroups.Spec) {
			s.Entities[0].Relationships[1].ReadAhead.Strategy = loadgroups.None
		}).requireSent(1+12, each(listIDs, "SELECT title FROM job WHERE gangster = $1 ORDER BY id"))
	})
}

func TestMappedOverrideForOneQuery(t *testing.T) {
	overridden := func(r loadgroups.ReadAhead, lookups ...string) program {
		return func(s *session) {
			for _, g := range s.read(s.tx.QueryContext(loadgroups.WithReadAhead(s.ctx, r), listIDs)) {
				for _, lookup := range lookups {
					s.query(lookup, g...)
				}
			}
		}
	}
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		m := d.crimeMapped(paged(loadgroups.OnLoad, "basic"))
		m.requireSent(1+4, overridden(loadgroups.ReadAhead{PageSize: 2}, nameByID))
		m.requireSent(1, overridden(loadgroups.ReadAhead{Strategy: loadgroups.OnFind}, nameByID))
		m.requireSent(1, overridden(loadgroups.ReadAhead{Joins: []loadgroups.Join{{Relationship: "jobs"}}},
			nameByID, "SELECT title FROM job WHERE gangster = $1 ORDER BY id"))

		none := overridden(loadgroups.ReadAhead{Strategy: loadgroups.None}, "SELECT count(*) FROM job WHERE gangster = $1")
		m.requireSent(1+8, none)
		d.requireUntouched(none) // with no mapping too

		seen, log := m.wrapped(cmpsql.WithMapping(m.mapping)).run(overridden(loadgroups.ReadAhead{Group: "basics"}))
		assert.Empty(t, log)
		assert.Contains(t, seen[0], `entity "Gangster", read-ahead, group "basics": Gangster has no such load group`)
	})
}

func TestMappedListCache(t *testing.T) {
	halves := func(s *session) {
		first := s.query("SELECT id FROM gangster WHERE id < 4 ORDER BY id")
		for _, g := range append(s.query("SELECT id FROM gangster WHERE id >= 4 ORDER BY id"), first...) {
			s.query(nameByID, g...)
		}
	}
	on(t, allDrivers, func(_ *testing.T, d *database) {
		d.crime(8)
		lists := func(n int) func(*loadgroups.Spec) { return func(s *loadgroups.Spec) { s.Entities[0].ListCacheMax = n } }
		d.crimeMapped(loadgroups.ReadAhead{}, lists(2)).requireSent(2+2, halves)
		d.crimeMapped(loadgroups.ReadAhead{}, lists(1)).requireSent(2+1+4, halves)
		d.crimeMapped(loadgroups.ReadAhead{}, lists(loadgroups.NoLists)).requireSent(2+8, halves)
		d.crimeMapped(loadgroups.ReadAhead{Strategy: loadgroups.OnFind}, lists(loadgroups.NoLists)).requireSent(2, halves)

		// The latest list that holds a key is its list.
		d.crimeMapped(loadgroups.ReadAhead{PageSize: 4}).requireSent(2+2, func(s *session) {
			s.query(listIDs)
			each(listIDs+" DESC", nameByID)(s)
		})
	})
}
