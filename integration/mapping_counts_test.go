package integration

import (
	"database/sql"
	"database/sql/driver"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// These are the counts by which JBossCMP's manual explains its strategies.

const (
	basicByID   = "SELECT name, nick_name, badness FROM gangster WHERE id = $1"
	nameByID    = "SELECT name FROM gangster WHERE id = $1"
	nickByID    = "SELECT nick_name FROM gangster WHERE id = $1"
	badnessByID = "SELECT badness FROM gangster WHERE id = $1"
	hangoutByID = "SELECT hangout FROM gangster WHERE id = $1"
	cityByID    = "SELECT city, st, zip FROM location WHERE id = $1"
)

func TestMappedStrategies(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		d.fromGoAndXML(t, func(t *testing.T, m mapped) {
			for _, lookups := range [][]string{{basicByID}, {nameByID, nickByID, badnessByID}} {
				log := m.requireSent(1+8, each(m.finder("Gangster", "findAll_none"), lookups...))
				assert.Equal(t, "id name nick_name badness phone email hangout", selected(log[1]), "the eager group")

				onLoad := m.finder("Gangster", "findAll_onload")
				log = m.requireSent(1+2, each(onLoad, lookups...))
				assert.Equal(t, onLoad, log[0])
				assert.Equal(t, "id name nick_name badness", selected(log[1]))

				log = m.requireSent(1, each(m.finder("Gangster", "findAll_onfind"), lookups...))
				assert.Equal(t, "id name nick_name badness", selected(log[0]))
			}
		})
	})
}

// recorded keeps some of each row that reaches the wrapper.
type recorded struct {
	driver.Rows
	keep func(row []driver.Value)
}

func (r recorded) ColumnTypeDatabaseTypeName(i int) string {
	return rowset.TypeOf(r.Rows, i).DatabaseType
}

func (r recorded) ColumnTypePrecisionScale(i int) (precision, scale int64, ok bool) {
	t := rowset.TypeOf(r.Rows, i)
	return t.Precision, t.Scale, t.HasPrecisionScale
}

func (r recorded) Next(dest []driver.Value) error {
	err := rowset.Read(r.Rows, dest)
	if err == nil {
		r.keep(dest)
	}
	return err
}

// windows returns the keys that each block of a program loaded.
func (m mapped) windows(p program) (windows [][]int64) {
	c := m.wrapped(cmpsql.WithMapping(m.mapping))
	c.spy.WrapRows = func(query string, rows driver.Rows) driver.Rows {
		if !blockColumn.MatchString(query) {
			return rows
		}
		windows = append(windows, nil)
		return recorded{rows, func(row []driver.Value) {
			windows[len(windows)-1] = append(windows[len(windows)-1], row[1].(int64))
		}}
	}
	c.run(p)
	return windows
}

func TestMappedWindows(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		d.fromGoAndXML(t, func(t *testing.T, m mapped) {
			for _, c := range []struct {
				asked []int
				want  [][]int64
			}{
				{[]int{0, 1, 2, 3, 4, 5, 6, 7}, [][]int64{{0, 1, 2, 3}, {4, 5, 6, 7}}},
				{[]int{6}, [][]int64{{6, 7}}},                  // it stops at the list's end
				{[]int{2, 0}, [][]int64{{2, 3, 4, 5}, {0, 1}}}, // and skips what is preloaded
			} {
				got := m.windows(func(s *session) {
					s.query(m.finder("Gangster", "findAll_onload"))
					for _, id := range c.asked {
						s.query(nameByID, id)
					}
				})
				require.Len(t, got, len(c.want))
				for i := range got {
					assert.ElementsMatch(t, c.want[i], got[i])
				}
			}
		})
	})
}

func TestMappedRelationshipWithOnFind(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		d.fromGoAndXML(t, func(t *testing.T, m mapped) {
			finder := m.finder("Gangster", "findAll_onfind")
			log := m.requireSent(1+2, func(s *session) {
				for _, g := range s.query(finder) {
					s.query(basicByID, g...)
					s.query(cityByID, s.query(hangoutByID, g...)[0]...)
				}
			})
			assert.Equal(t, "id hangout phone email id city st zip", selected(log[1]), "its lazy group, and the target's")

			for _, hangout := range []string{
				"SELECT l.city, l.st, l.zip FROM gangster g JOIN location l ON l.id = g.hangout WHERE g.id = $1",
				"SELECT city, st, zip FROM location, gangster WHERE gangster.hangout = location.id AND gangster.id = $1",
				"SELECT city, st, zip FROM location WHERE id = (SELECT hangout FROM gangster WHERE id = $1)",
			} {
				log = m.requireSent(1+2, each(finder, basicByID, hangout))
				assert.Equal(t, "id hangout id city st zip", selected(log[1]))
			}
		})
	})
}

func TestMappedWithNoTransaction(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		d.fromGoAndXML(t, func(t *testing.T, m mapped) {
			run := func(c *client) []string {
				s := &session{tb: t}
				for _, g := range s.read(c.db.QueryContext(t.Context(), m.finder("Gangster", "findAll_onfind"))) {
					s.read(c.db.QueryContext(t.Context(), d.sql(basicByID), g...))
				}
				return s.seen
			}
			bare, wrapped := m.bare(), m.wrapped(cmpsql.WithMapping(m.mapping))
			assert.Equal(t, run(bare), run(wrapped))
			log := wrapped.spy.Take()
			assert.Len(t, log, 1+8)
			assert.Equal(t, bare.spy.Take(), log)
		})
	})
}

// follow reads a row's name, and then the rows that its foreign keys lead to.
type follow struct {
	table, by string
	next      []follow
}

func (f follow) from(s *session, id any) {
	s.query("SELECT name FROM "+f.table+" WHERE id = $1", id)
	for _, next := range f.next {
		if target := s.query("SELECT "+next.by+" FROM "+f.table+" WHERE id = $1", id)[0][0]; target != nil {
			next.from(s, target)
		}
	}
}

func TestMappedLeftJoins(t *testing.T) {
	collections := func(s *session, ds [][]any) {
		for _, d := range ds {
			s.query("SELECT name FROM d WHERE id = $1", d...)
			for _, b := range s.query("SELECT id FROM b WHERE d_fk = $1 ORDER BY id", d...) {
				s.query("SELECT name FROM b WHERE id = $1", b...)
			}
			s.query("SELECT name, id FROM c WHERE d_fk = $1 ORDER BY id DESC", d...)
		}
	}
	c := []follow{{table: "c", by: "c_fk"}}
	related := follow{table: "a", next: []follow{{"a", "parent", nil}, {"b", "b_fk", c}, {"b", "b2_fk", c}}}
	ancestors := follow{table: "a"}
	for range 3 {
		ancestors.by = "parent"
		ancestors = follow{table: "a", next: []follow{ancestors}}
	}
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.letters()
		d.fromGoAndXML(t, func(_ *testing.T, m mapped) {
			for _, id := range []int{1, 4, 99} { // with both collections, with an empty one, and absent
				m.requireSent(1, func(s *session) { collections(s, s.query(m.finder("D", "findByPrimaryKey"), id)) })
			}
			m.requireSent(1, func(s *session) { collections(s, s.query(m.finder("D", "findAll"))) })
			m.requireSent(1, func(s *session) {
				for _, a := range s.query(m.finder("A", "findAll")) {
					related.from(s, a[0])
				}
			})
			for _, id := range []int{9, 2} {
				m.requireSent(1, func(s *session) {
					ancestors.from(s, s.query(m.finder("A", "findMeParentGrandParent"), id)[0][0])
				})
			}
		})
	})
}

func TestMappedLazyGroups(t *testing.T) {
	const contactByID = "SELECT email FROM gangster WHERE id = $1"
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(4)
		d.fromGoAndXML(t, func(t *testing.T, m mapped) {
			finder := m.finder("Gangster", "findAll_lazy")
			log := m.requireSent(1+1, each(finder, nameByID, nickByID, badnessByID))
			assert.Equal(t, "id name nick_name badness", selected(log[1]))

			log = m.requireSent(1+1, each(finder, nickByID, nameByID, contactByID, hangoutByID))
			assert.Equal(t, "id nick_name name badness phone email hangout", selected(log[1]))

			log = m.requireSent(1+2, each(finder, nameByID, contactByID, hangoutByID))
			assert.Equal(t, "id phone email hangout", selected(log[2]))
		})

		// With no list, the entity's own eager group comes first. A field in no lazy group loads alone.
		m := d.crimeMapped(loadgroups.ReadAhead{}, func(s *loadgroups.Spec) {
			s.Entities[0].EagerGroup, s.Entities[0].LazyGroups = "basic", nil
		})
		log := m.requireSent(2, func(s *session) {
			for _, lookup := range []string{nickByID, nameByID, contactByID, "SELECT phone FROM gangster WHERE id = $1"} {
				s.query(lookup, 1)
			}
		})
		assert.Equal(t, "id name nick_name badness", selected(log[0]))
		assert.Equal(t, "id phone email", selected(log[1]))
	})
}

func TestMappedRowAnswersSeveralStatements(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(23)
		d.fromGoAndXML(t, func(_ *testing.T, m mapped) {
			p := each(m.finder("Gangster", "findAll_five"), nameByID, nickByID, badnessByID)
			m.requireSent(1+5, p)

			c := m.wrapped(cmpsql.WithMapping(m.mapping))
			if c.isolation = sql.LevelSerializable; d.isMySQL() {
				c.isolation = sql.LevelReadCommitted // as that would lock
			}
			require.Len(t, c.expect(m.oracle(p), p).Statements(), 1+5)
		})
	})
}
