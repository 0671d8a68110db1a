package integration

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// people is a person with a home, jobs and haunts, of which some relationships are joined.
func (d *database) people(joins ...string) mapped {
	var settings loadgroups.ReadAhead
	for _, name := range joins {
		settings.Joins = append(settings.Joins, loadgroups.Join{Relationship: name})
	}
	return d.mapped(loadgroups.Spec{Entities: []loadgroups.Entity{
		{Name: "person", Key: byKeyID, Fields: fields("id", "name"), ReadAhead: settings, Relationships: []loadgroups.Relationship{
			{Name: "home", To: "place"},
			{Name: "jobs", To: "job", Many: true, InverseKey: []string{"person"}},
			{Name: "haunts", To: "place", Many: true, Table: "haunt", InverseKey: []string{"person"}, ForeignKey: []string{"place"}},
		}},
		{Name: "place", Key: byKeyID, Fields: fields("id", "city")},
		{Name: "job", Key: byKeyID, Fields: fields("id", "title")},
	}})
}

const (
	listPeople = "SELECT id FROM person ORDER BY id"
	personJobs = "SELECT id FROM job WHERE person = $1 ORDER BY id"
)

// requireTried is both for a program on which the mapping must have sent a block.
func (m mapped) requireTried(p program) {
	m.tb.Helper()
	cold, _ := m.both(p)
	require.NotEmpty(m.tb, cold.Blocks())
}

func TestMappedSubqueryGivesATargetOnce(t *testing.T) {
	on(t, allDrivers, func(_ *testing.T, d *database) {
		caseless := d.pick("citext", "text COLLATE NOCASE")
		d.exec(d.pick("CREATE EXTENSION citext", "SELECT 1"),
			"CREATE TABLE person (id "+caseless+" PRIMARY KEY, name text, home integer)",
			"CREATE TABLE place (id integer PRIMARY KEY, city text)", "CREATE TABLE haunt (person "+caseless+", place integer)",
			"INSERT INTO person VALUES ('al', 'Al', 1), ('bo', 'Bo', 1)", "INSERT INTO place VALUES (1, 'Rome')",
			"INSERT INTO haunt VALUES ('al', 1), ('Al', 1)")
		d.people().requireSent(1+1, each(listPeople, "SELECT city FROM place WHERE id IN (SELECT place FROM haunt WHERE person = $1)"))
	})
}

func TestMappedJoinOfUnlikeAffinities(t *testing.T) {
	on(t, sqliteDrivers, func(_ *testing.T, d *database) {
		d.exec("CREATE TABLE person (id integer PRIMARY KEY, name text, home integer)", "CREATE TABLE place (id PRIMARY KEY, city text)",
			"INSERT INTO person VALUES (1, 'Al', 5), (2, 'Bo', 5)", "INSERT INTO place VALUES (5, 'Rome'), ('5', 'Oslo')")
		d.people().requireTried(each(listPeople, "SELECT l.city FROM person p JOIN place l ON l.id = p.home WHERE p.id = $1"))
	})
}

func TestLeftJoinToOneThatFindsTwo(t *testing.T) {
	on(t, slices.Concat(postgresDrivers, sqliteDrivers), func(_ *testing.T, d *database) {
		d.exec(d.pick("CREATE COLLATION ci (provider = icu, locale = 'und-u-ks-level2', deterministic = false)", "SELECT 1"),
			"CREATE TABLE person (id integer PRIMARY KEY, name text, home text"+d.pick(" COLLATE ci)", ")"),
			"CREATE TABLE place "+d.pick("(id text PRIMARY KEY, city text)", "(id text COLLATE NOCASE, city text, UNIQUE (id COLLATE BINARY))"),
			"CREATE TABLE job (id integer PRIMARY KEY, title text, person integer)",
			"INSERT INTO person VALUES (1, 'Al', 'a'), (2, 'Bo', NULL)", "INSERT INTO place VALUES ('a', 'Rome'), ('A', 'Oslo')",
			"INSERT INTO job VALUES (10, 'x', 1)")
		d.people("home", "jobs").requireTried(each(listPeople, personJobs))
	})
}

func TestMappedKeyIsUniqueInOneSchemaOnly(t *testing.T) {
	on(t, postgresDrivers, func(_ *testing.T, d *database) {
		for schema, key := range map[string]string{"live": "PRIMARY KEY", "archive": ""} {
			d.exec("CREATE SCHEMA "+schema, "CREATE TABLE "+schema+".person (id integer "+key+", name text, home integer)",
				"CREATE TABLE "+schema+".job (id integer PRIMARY KEY, title text, person integer)",
				"INSERT INTO "+schema+".person VALUES (1, 'Al', 1), (2, 'Bo', 1)", "INSERT INTO "+schema+".job VALUES (10, 'x', 1)")
		}
		d.exec("INSERT INTO archive.person VALUES (1, 'Al', 1)")
		d.people("jobs").requireTried(func(s *session) {
			for _, schema := range []string{"live", "archive"} {
				s.exec("SET LOCAL search_path = " + schema)
				each(listPeople, personJobs)(s)
			}
		})
	})
}

func TestMappedRowsObeyPrivilegesAndRowSecurity(t *testing.T) {
	on(t, postgresDrivers, func(_ *testing.T, d *database) {
		d.crime(8)
		// The role goes with the rollback.
		limited := func(grants string, p program) program {
			return func(s *session) {
				s.exec("CREATE ROLE cmpsql_limited")
				s.exec(grants)
				s.exec("SET LOCAL ROLE cmpsql_limited")
				p(s)
			}
		}
		m := d.crimeMapped(loadgroups.ReadAhead{Joins: []loadgroups.Join{{Relationship: "jobs"}}})
		const columns = "GRANT SELECT (id, name) ON gangster TO cmpsql_limited"
		m.requireTried(limited(columns, each(listIDs, nameByID)))
		m.requireTried(limited(columns, each(listIDs, nameByID, badnessByID)))
		d.exec("ALTER TABLE job ENABLE ROW LEVEL SECURITY", "CREATE POLICY odd ON job USING (id % 2 = 1)")
		m.requireTried(limited("GRANT SELECT ON gangster, job TO cmpsql_limited", func(s *session) {
			each(listIDs, "SELECT id FROM job WHERE gangster = $1 ORDER BY id")(s)
			s.query("SELECT title FROM job WHERE id = $1", 1002)
		}))
	})
}

func TestMappedOddities(t *testing.T) {
	on(t, allDrivers, func(_ *testing.T, d *database) {
		d.crime(4)
		d.exec(d.pick("ALTER TABLE gangster ALTER email TYPE json USING to_json(email)", "SELECT 1"))
		m := d.crimeMapped(loadgroups.ReadAhead{})
		for _, load := range []string{nameByID + " LIMIT .4", nameByID + " ORDER BY email", nameByID + "; -- done"} {
			m.both(each(listIDs, load))
		}
		if d.isSQLite() {
			m.requireTried(func(s *session) {
				s.exec("PRAGMA short_column_names = OFF")
				each(listIDs, nameByID)(s)
			})
		}
	})
}

func TestMappedGenericOnARealDatabase(t *testing.T) {
	generic := cmpsql.WithDialect(cmpsql.DialectGeneric)
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.exec("CREATE TABLE person (id integer PRIMARY KEY, name text, home bigint)", "CREATE TABLE place (id integer PRIMARY KEY, city text)",
			"INSERT INTO person VALUES (1, 'Al', 1), (2, 'Bo', 5000000000)", "INSERT INTO place VALUES (1, 'Rome')")
		m := d.people()
		log := m.requireSent(1+1, each(listPeople, "SELECT name FROM person WHERE id = $1"), generic)
		assert.Equal(t, d.sql("SELECT id, name, home FROM person WHERE id IN ($1, $2)"), log[1])
		m.requireSent(1+1, func(s *session) {
			s.query("SELECT city FROM place WHERE id = $1", s.query("SELECT home FROM person ORDER BY id")[0]...)
		}, generic)
		m.both(func(s *session) { s.query("SELECT name FROM person WHERE id = $1", "abc") }, generic)
	})
}

func TestMappingIsNotMuchWorseThanLearning(t *testing.T) {
	const jobs = "SELECT id FROM job WHERE gangster = $1 ORDER BY "
	on(t, []string{pq, mattn}, func(t *testing.T, d *database) {
		d.crime(300)
		m := d.crimeMapped(loadgroups.ReadAhead{PageSize: 150})
		for name, p := range map[string]program{
			"a column in two statements": each(listIDs, basicByID, nameByID),
			"two orders":                 each(listIDs, jobs+"title, id", jobs+"loot, id"),
			"a self-relation":            each(listIDs, "SELECT enemy FROM enemy WHERE gangster = $1 ORDER BY enemy"),
			"keys listed again, outside the mapping": func(s *session) {
				s.query(listIDs)
				each("SELECT id % 20 FROM location ORDER BY id", nameByID)(s)
			},
			"backwards": func(s *session) {
				ids := s.query(listIDs)
				for i := range ids {
					s.query(nameByID, ids[len(ids)-1-i]...)
				}
			},
			"there and back": func(s *session) {
				for _, g := range s.query(listIDs) {
					s.query(nameByID, g...)
					for _, job := range s.query(jobs+"id", g...) {
						s.query(nickByID, s.query("SELECT gangster FROM job WHERE id = $1", job...)[0]...)
					}
				}
			},
		} {
			cold, _ := m.both(p)
			assert.Less(t, len(cold), 20, name)
		}
	})
}

func TestMappedLoneLoads(t *testing.T) {
	on(t, []string{pq, mattn}, func(t *testing.T, d *database) {
		names := []string{"id"}
		for i := range 40 {
			names = append(names, fmt.Sprint("column_", i))
		}
		d.exec("CREATE TABLE wide (id integer PRIMARY KEY, " + strings.Join(names[1:], " text, ") + " text)")
		m := d.mapped(loadgroups.Spec{Entities: []loadgroups.Entity{{Name: "wide", Key: byKeyID, Fields: fields(names...)}}})
		const bound = 1 << 20
		c := m.client(cmpsql.WithMaxMemory(bound))
		read := func(s *session, columns ...string) {
			for id := range 1500 {
				for _, column := range columns {
					s.query("SELECT "+column+" FROM wide WHERE id = $1", id)
				}
				s.seen = nil
			}
		}
		_, log := c.run(func(s *session) { read(s, "column_1") })
		assert.Less(t, len(log), 1500*11/10, "groups that go unused stop, and so do their savepoints")

		c.run(func(s *session) {
			before := heap()
			read(s, "column_1", "column_2")
			assert.Len(t, c.spy.Take().Statements(), 1500)
			assert.LessOrEqual(t, heap()-before, int64(bound+slack))
		})
	})
}

func TestMappedBlockOnSQLiteReadsAnUnindexedTableOnce(t *testing.T) {
	on(t, sqliteDrivers, func(t *testing.T, d *database) {
		d.crime(50)
		m := d.crimeMapped(loadgroups.ReadAhead{PageSize: 50})
		block := m.requireSent(2, loop(listIDs, "SELECT title FROM job WHERE gangster = $1 ORDER BY id"))[1]
		var plan []string
		d.bare().run(func(s *session) {
			var step string
			scanAll(s.tx, "EXPLAIN QUERY PLAN "+block, []any{"[1]"}, func() { plan = append(plan, step) }, new(int), new(int), new(int), &step)
		})
		assert.Contains(t, strings.Join(plan, "\n"), "USING AUTOMATIC")
	})
}

func TestMappedBlockOnSQLiteKeepsExtremeKeysApart(t *testing.T) {
	on(t, sqliteDrivers, func(t *testing.T, d *database) {
		d.crime(2)
		// As a float, each would be its neighbour.
		for _, id := range []string{
			"-9223372036854775808", "-9223372036854775807", "9007199254740992", "9007199254740993",
			"9223372036854775806", "9223372036854775807",
		} {
			d.exec("INSERT INTO gangster (id, name) VALUES (" + id + ", 'no. " + id + "')")
		}
		m := d.crimeMapped(loadgroups.ReadAhead{PageSize: 50})
		assert.Contains(t, m.requireSent(2, loop(listIDs, byID))[1], "json_each")
	})
}
