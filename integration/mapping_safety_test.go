package integration

import (
	"database/sql"
	"database/sql/driver"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// rowsLoaded returns how many rows a program's blocks brought.
func (m mapped) rowsLoaded(p program, options ...cmpsql.Option) (n int) {
	c := m.wrapped(append(options, cmpsql.WithMapping(m.mapping))...)
	c.spy.WrapRows = func(query string, rows driver.Rows) driver.Rows {
		if !blockColumn.MatchString(query) {
			return rows
		}
		return recorded{rows, func([]driver.Value) { n++ }}
	}
	c.run(p)
	return n
}

func TestLeftJoinCountsParentsAndAddsSiblings(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.letters()
		d.exec("DELETE FROM b", "DELETE FROM c")
		d.fill("b", 100, "i, 'b' || i, NULL, 1 + i % 2")
		d.fill("c", 80, "i, 'c' || i, 1 + i % 2")
		m := d.crimeMapped(loadgroups.ReadAhead{}, func(s *loadgroups.Spec) {
			s.Entities[6].ReadAhead.Joins = []loadgroups.Join{{Relationship: "bs"}, {Relationship: "cs"}}
		})
		p := func(limit int) program {
			return each(fmt.Sprint("SELECT id FROM d ORDER BY id LIMIT ", limit),
				"SELECT name FROM b WHERE d_fk = $1 ORDER BY id", "SELECT name FROM c WHERE d_fk = $1 ORDER BY id")
		}
		m.requireSent(1, p(3))
		assert.Equal(t, 50+40, m.rowsLoaded(p(1)))
	})
}

func TestLeftJoinsNestCollections(t *testing.T) {
	const (
		jobs    = "SELECT title FROM job WHERE gangster = $1 ORDER BY id"
		enemies = "SELECT enemy FROM enemy WHERE gangster = $1 ORDER BY enemy"
	)
	on(t, allDrivers, func(_ *testing.T, d *database) {
		d.crime(8)
		d.crimeMapped(loadgroups.ReadAhead{Joins: []loadgroups.Join{
			{Relationship: "jobs"},
			{Relationship: "enemies", Joins: []loadgroups.Join{{Relationship: "hangout"}, {Relationship: "jobs"}, {Relationship: "enemies"}}},
		}}).requireSent(1, func(s *session) {
			for _, g := range s.query("SELECT id FROM gangster WHERE id < 3 ORDER BY id") {
				s.query(jobs, g...)
				for _, enemy := range s.query(enemies, g...) {
					s.query(jobs, enemy...)
					s.query(cityByID, s.query(hangoutByID, enemy...)[0]...)
					s.query("SELECT e.name FROM enemy r JOIN gangster e ON e.id = r.enemy WHERE r.gangster = $1 ORDER BY e.id", enemy...)
				}
			}
		})
	})
}

func TestMappedKeyTypes(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		keys := map[string]string{"bigint": "i", "varchar(9)": "'k' || i", "char(9)": "'k' || i", "numeric(9)": "i"}
		if d.isPostgres() {
			keys["uuid"], keys["bytea"] = "md5(i::text)::uuid", "int4send(i)"
		} else {
			keys[d.pick("", "blob", "varbinary(9)")] = "CAST('k' || i AS blob)"
		}
		for kind, value := range keys {
			d.sub(t, kind, func(_ *testing.T, d *database) {
				d.exec("DROP TABLE IF EXISTS shelf", "DROP TABLE IF EXISTS book",
					"CREATE TABLE shelf (room integer, code "+kind+", label text, PRIMARY KEY (room, code))",
					"CREATE TABLE book (id integer PRIMARY KEY, shelf_room integer, shelf_code "+kind+")")
				d.fill("shelf", 6, "i % 2, "+value+", 'shelf ' || i")
				d.fill("book", 5, "i, i % 2, "+value)
				p := func(s *session) {
					for _, key := range s.query("SELECT code, room FROM shelf ORDER BY label") {
						s.query("SELECT label FROM shelf WHERE code = $1 AND room = $2", key...)
						s.query("SELECT id FROM book WHERE (shelf_code, shelf_room) = ($1, $2)", key...)
					}
				}
				library := func(r loadgroups.ReadAhead) mapped {
					return d.mapped(loadgroups.Spec{Entities: []loadgroups.Entity{
						{
							Name: "shelf", Key: []string{"room", "code"}, Fields: fields("room", "code", "label"), ReadAhead: r,
							Relationships: []loadgroups.Relationship{
								{Name: "books", To: "book", Many: true, InverseKey: []string{"shelf_room", "shelf_code"}},
							},
						},
						{Name: "book", Key: byKeyID, Fields: fields("id"), Relationships: []loadgroups.Relationship{{Name: "shelf", To: "shelf"}}},
					}})
				}
				library(loadgroups.ReadAhead{PageSize: 3}).requireSent(1+2+2, p)
				library(loadgroups.ReadAhead{Joins: []loadgroups.Join{{Relationship: "books"}}}).requireSent(1, p)
			})
		}
	})
}

// A join compares two columns, where a lookup compares one with an argument.
func TestLeftJoinDoesNotStandInForAnotherEquality(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		caseless := d.pick("citext", "text COLLATE NOCASE")
		if d.isPostgres() {
			d.exec("CREATE EXTENSION citext")
		}
		for _, types := range [][2]string{{"text", caseless}, {caseless, "text"}, {caseless, caseless}} {
			d.exec("DROP TABLE IF EXISTS tag", "DROP TABLE IF EXISTS post",
				"CREATE TABLE tag (id "+types[0]+" PRIMARY KEY, note text)",
				"CREATE TABLE post (id integer PRIMARY KEY, tag "+types[1]+")",
				"INSERT INTO tag VALUES ('go', 'one'), ('SQL', 'two'), ('rust', 'three')",
				"INSERT INTO post VALUES (1, 'go'), (2, 'Go'), (3, 'sql'), (4, 'zig'), (5, NULL), (6, 'rust')")
			m := d.mapped(loadgroups.Spec{Entities: []loadgroups.Entity{
				{
					Name: "tag", Key: byKeyID, Fields: fields("id", "note"),
					Relationships: []loadgroups.Relationship{{Name: "posts", To: "post", Many: true, InverseKey: []string{"tag"}}},
					ReadAhead:     loadgroups.ReadAhead{Joins: []loadgroups.Join{{Relationship: "posts"}}},
				},
				{
					Name: "post", Key: byKeyID, Fields: fields("id"), Relationships: []loadgroups.Relationship{{Name: "tag", To: "tag"}},
					ReadAhead: loadgroups.ReadAhead{Joins: []loadgroups.Join{{Relationship: "tag"}}},
				},
			}})
			for _, p := range []program{
				each("SELECT id FROM tag ORDER BY note", "SELECT id FROM post WHERE tag = $1 ORDER BY id"),
				each("SELECT id FROM post ORDER BY id",
					"SELECT t.note FROM post p JOIN tag t ON p.tag = t.id WHERE p.id = $1",
					"SELECT t.id FROM post p JOIN tag t ON t.id = p.tag WHERE p.id = $1"),
				each("SELECT tag, id FROM post ORDER BY id", "SELECT id, note FROM tag WHERE id = $1"),
			} {
				cold, _ := m.both(p)
				assert.NotEmpty(t, cold.Blocks(), types)
			}
		}
	})
}

func TestMappingThatDoesNotFitItsTables(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(40)
		d.sub(t, "a column is missing", func(t *testing.T, d *database) {
			m := d.crimeMapped(loadgroups.ReadAhead{Strategy: loadgroups.OnFind}, func(s *loadgroups.Spec) {
				s.Entities[0].Fields = append(s.Entities[0].Fields, loadgroups.Field{Name: "ghost"})
			})
			p := func(s *session) {
				s.exec("UPDATE gangster SET name = 'written before' WHERE id = 3")
				each(listIDs, nameByID)(s)
			}
			want, c, failed := d.oracle(p), d.wrapped(cmpsql.WithMapping(m.mapping)), 0
			for range 16 {
				log := c.expect(want, p).Statements()
				assert.Contains(t, log, listIDs, "the original runs")
				assert.Less(t, len(log), 10, "and its loop is learned")
				failed += strings.Count(strings.Join(log, ""), "ghost")
			}
			assert.Equal(t, 2*5, failed, "the finder and the load are tried less and less often")
		})
		d.sub(t, "a key is not unique", func(_ *testing.T, d *database) {
			for _, r := range []loadgroups.ReadAhead{{}, {Strategy: loadgroups.OnFind}, {Joins: []loadgroups.Join{{Relationship: "jobs"}}}} {
				m := d.crimeMapped(r, func(s *loadgroups.Spec) {
					s.Entities[2].Key, s.Entities[2].ReadAhead.Strategy = []string{"title"}, r.Strategy
				})
				const byTitle = "SELECT id FROM job WHERE title = $1 ORDER BY id"
				m.both(each("SELECT title FROM job WHERE id < 1004 ORDER BY id", byTitle))
				m.both(func(s *session) {
					each(listIDs+" LIMIT 2", "SELECT title FROM job WHERE gangster = $1 ORDER BY id")(s)
					s.query(byTitle, "job 2")
				})
			}
		})
	})
}

func TestOnFindHidesErrorsOfItsOwn(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		d.exec("CREATE VIEW risky AS SELECT id, name, " +
			d.pick("10 / (id - 6)", "CASE id WHEN 6 THEN abs(-9223372036854775807 - 1) END") + " AS risk FROM gangster")
		for _, strategy := range []loadgroups.Strategy{loadgroups.OnFind, loadgroups.OnLoad} {
			m := d.mapped(loadgroups.Spec{ReadAhead: loadgroups.ReadAhead{Strategy: strategy}, Entities: []loadgroups.Entity{
				{Name: "risky", Key: byKeyID, Fields: fields("id", "name", "risk")},
			}})
			cold, _ := m.both(each("SELECT id FROM risky ORDER BY id", "SELECT name FROM risky WHERE id = $1"))
			assert.Contains(t, cold, "SELECT id FROM risky ORDER BY id")
			m.both(each("SELECT id FROM risky ORDER BY id", "SELECT risk FROM risky WHERE id = $1"))
			m.both(each("SELECT id, risk FROM risky ORDER BY id"))
		}
	})
}

func TestMappedRowsFollowWrites(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(200)
		const jobs = "SELECT id FROM job WHERE gangster = $1 ORDER BY id"
		joined := d.crimeMapped(loadgroups.ReadAhead{Joins: []loadgroups.Join{{Relationship: "jobs"}}})
		log := joined.sent(func(s *session) {
			s.query(listIDs)
			s.exec("SAVEPOINT a")
			s.exec("UPDATE gangster SET name = 'changed'")
			s.query("INSERT INTO job VALUES (1, 'new', 1, 3) RETURNING id")
			s.query(nameByID, 3)
			s.query(jobs, 3)
			s.exec("ROLLBACK TO a")
			s.query(nameByID, 4)
			s.query(jobs, 3)
		})
		assert.Len(t, log.Blocks(), 1+4)

		writing := func(s *session) {
			for _, g := range s.query(listIDs) {
				s.query(basicByID, g...)
				s.exec("UPDATE gangster SET badness = badness + 1 WHERE id = $1 + 1", g...)
			}
		}
		m := d.crimeMapped(loadgroups.ReadAhead{})
		assert.Len(t, m.requireSent(1+2*200, writing).Blocks(), 2, "blocks that go unused stop")
		assert.Less(t, m.rowsLoaded(func(s *session) {
			for i, g := range s.query(listIDs) {
				s.query(nameByID, g...)
				if s.query(badnessByID, g...); i%2 == 1 {
					s.exec("UPDATE job SET loot = 0 WHERE gangster = $1", g...)
				}
			}
		}), 4*200, "and those that are hardly used shrink")
	})
}

func TestMappedLookupsWhileRowsAreOpen(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		values := func(s *session) (names [][][]any) {
			s.whileOpen(listIDs, func(g []any) { names = append(names, s.query(basicByID, g...)) })
			return names
		}
		var want [][][]any
		d.bare().run(func(s *session) {
			for _, g := range s.query(listIDs) {
				want = append(want, s.query(basicByID, g...))
			}
		})
		for strategy, blocks := range map[loadgroups.Strategy]int{loadgroups.OnLoad: 2, loadgroups.OnFind: 1} {
			_, log := d.wrapped(cmpsql.WithMapping(d.crimeMapped(paged(strategy, "basic")).mapping)).run(func(s *session) {
				assert.Equal(t, want, values(s))
			})
			assert.Len(t, log.Blocks(), blocks)
			assert.NotContains(t, log, basicByID)
		}
	})
}

func TestMappedRowsPastTheMemoryBound(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(300)
		m := d.crimeMapped(loadgroups.ReadAhead{Joins: []loadgroups.Join{{Relationship: "jobs"}}})
		p := each(listIDs, nameByID, "SELECT title FROM job WHERE gangster = $1 ORDER BY id")
		cold, _ := m.both(p, cmpsql.WithMaxMemory(256<<10))
		assert.Contains(t, cold, listIDs, "the finder's rows do not fit")
		assert.Less(t, len(cold), 40, "but windows do")
		m.both(p, cmpsql.WithMaxMemory(1))
	})
}

func TestMappedNamesFollowTheSession(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		schema := d.pick("public", "main")
		m := d.crimeMapped(loadgroups.ReadAhead{Strategy: loadgroups.OnFind})
		m.both(func(s *session) {
			s.exec("CREATE TEMP TABLE gangster AS SELECT * FROM gangster")
			s.exec("UPDATE gangster SET name = 'shadow'")
			each(listIDs, nameByID, "SELECT name FROM "+schema+".gangster WHERE id = $1")(s)
			each("SELECT id FROM "+schema+".gangster ORDER BY id", nameByID)(s)
		})

		// Another session adds a column that the mapping knows nothing of.
		c, p := d.wrapped(cmpsql.WithMapping(m.mapping)), each(listIDs, "SELECT * FROM gangster WHERE id = $1")
		assert.Len(t, c.expect(d.oracle(p), p).Statements(), 1)
		d.exec("ALTER TABLE gangster ADD COLUMN added integer DEFAULT 7")
		c.db.SetMaxIdleConns(0) // pgx keeps its own description of the statement
		c.expect(d.oracle(p), p)
	})
}

func TestMappedRowsBelowSnapshotIsolation(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		m := d.crimeMapped(loadgroups.ReadAhead{Strategy: loadgroups.OnFind, Group: "basic"}, func(s *loadgroups.Spec) {
			s.Entities[2].Relationships[0].ReadAhead.Strategy = loadgroups.OnLoad
		})
		version := 0
		// changed runs before, then commits a change elsewhere, and returns what the lookup sees of it.
		changed := func(c *client, before program, lookup string, id int) (fresh []bool) {
			c.run(func(s *session) {
				before(s)
				version++
				d.exec(fmt.Sprintf("UPDATE gangster SET name = 'v%d', phone = 'v%[1]d'", version))
				for _, v := range s.query(lookup, id)[0] {
					fresh = append(fresh, v == fmt.Sprint("v", version))
				}
			})
			return fresh
		}
		list := func(s *session) { s.query(listIDs) }
		c := d.wrapped(cmpsql.WithMapping(m.mapping))
		require.Equal(t, []bool{false}, changed(c, list, nameByID, 2), "once for its listing")
		assert.Equal(t, []bool{true}, changed(c, each(listIDs, nameByID), nameByID, 2), "and then from the database")
		assert.Equal(t, []bool{true}, changed(c, each(listIDs, basicByID), "SELECT g.name FROM gangster g WHERE g.id = $1", 2))
		assert.Equal(t, []bool{true, false}, changed(c, each(listIDs, nameByID), "SELECT name, badness FROM gangster WHERE id = $1", 2))
		assert.Equal(t, []bool{true}, changed(c, func(s *session) {
			list(s)
			s.query(badnessByID, 2)
			s.query("SELECT gangster FROM job WHERE id = $1", 1005)
		}, nameByID, 2), "a newer block supplied the key in hand")
		assert.Equal(t, []bool{true, true}, changed(c, list, "SELECT name, phone FROM gangster WHERE id = $1", 2), "a row is never torn")
		assert.Equal(t, []bool{true}, changed(c, func(s *session) {
			list(s)
			s.query("SELECT max(id) FROM gangster")
		}, nameByID, 7), "a newer result supplied the key")
		assert.Equal(t, []bool{true}, changed(c, func(s *session) {
			list(s)
			each("SELECT id FROM job WHERE id > 1010 ORDER BY id", "SELECT gangster FROM job WHERE id = $1")(s)
		}, nameByID, 5), "or a newer block did")

		exact := d.wrapped(cmpsql.WithMapping(m.mapping), cmpsql.WithConsistency(cmpsql.ConsistencySnapshot))
		assert.Equal(t, []bool{true}, changed(exact, list, nameByID, 2))
		exact.isolation = sql.LevelRepeatableRead
		_, log := exact.run(each(listIDs, nameByID, nameByID, basicByID))
		assert.Len(t, log.Statements(), 1, "under a snapshot, as often as they are asked for")
	})
}

func TestMappedTargetsAreServedForEachReference(t *testing.T) {
	on(t, allDrivers, func(_ *testing.T, d *database) {
		d.crime(60)
		d.exec("UPDATE gangster SET hangout = 100 + id * id % 7")
		m := d.crimeMapped(loadgroups.ReadAhead{}, func(s *loadgroups.Spec) {
			s.Entities[0].Relationships[0].ReadAhead = loadgroups.ReadAhead{}
		})
		m.requireSent(1+1, each("SELECT hangout FROM gangster ORDER BY id", cityByID))
		m.requireSent(1+2, func(s *session) {
			for _, g := range s.query(listIDs) {
				s.query(cityByID, s.query(hangoutByID, g...)[0]...)
			}
		})
	})
}

func TestMappingFromTheDSN(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.letters()
		db := d.open("cmp", d.driver+":"+withParameter(d.dsn, "cmp_mapping", crimeFolder))
		tx, err := db.BeginTx(t.Context(), nil)
		require.NoError(t, err)
		defer func() { require.NoError(t, tx.Rollback()) }()
		s := &session{tb: t, ctx: t.Context(), tx: tx, driver: d.driver}
		require.Len(t, s.query("select distinct id from d order by id desc"), 4)

		// SQLite's snapshot hides the change anyway. On PostgreSQL only the left join can.
		d.exec("DELETE FROM b")
		assert.Len(t, s.query("SELECT id FROM b WHERE d_fk = $1", 2), 3)
	})
}
