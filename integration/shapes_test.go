package integration

import (
	"database/sql"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
)

// some returns the loop that looks up only the gangsters that keep accepts.
func some(keep func(id int64) bool) program {
	return func(s *session) {
		for _, row := range s.query(listIDs) {
			if keep(row[0].(int64)) {
				s.query(byID, row[0])
			}
		}
	}
}

// reordered returns the loop that looks up every gangster in another order.
func reordered(reorder func([][]any)) program {
	return func(s *session) {
		rows := s.query(listIDs)
		reorder(rows)
		for _, row := range rows {
			s.query(byID, row[0])
		}
	}
}

var shapes = map[string]program{
	"by key":       loop(listIDs, byID),
	"every column": loop(listIDs, "SELECT * FROM gangster WHERE id = $1"),
	"absent rows":  loop("SELECT id * 2 FROM gangster ORDER BY id", byID),
	"repeated keys": loop("SELECT organization FROM gangster ORDER BY id",
		"SELECT name FROM organization WHERE id = $1"),
	"runs of one key": loop("SELECT organization FROM gangster ORDER BY organization",
		"SELECT name FROM organization WHERE id = $1"),
	"children":           loop(listIDs, "SELECT id, loot FROM job WHERE gangster = $1 ORDER BY id"),
	"children, no order": loop(listIDs, "SELECT kind FROM job WHERE gangster = $1 AND kind = 'heist'"),
	"order and limit":    loop(listIDs, "SELECT kind FROM job WHERE gangster = $1 ORDER BY loot DESC LIMIT 2"),
	"bound limit":        loop(listIDs, "SELECT id FROM job WHERE gangster = $1 ORDER BY loot LIMIT $2 OFFSET $3", 2, 1),
	"aggregates":         loop(listIDs, "SELECT count(*), sum(loot), max(kind), avg(loot) FROM job WHERE gangster = $1"),
	"group by": loop(listIDs,
		"SELECT kind, count(*) FROM job WHERE gangster = $1 GROUP BY kind HAVING sum(loot) > 900 ORDER BY kind"),
	"distinct": loop(listIDs, "SELECT DISTINCT kind FROM job WHERE gangster = $1 ORDER BY 1 DESC"),
	"window functions": loop(listIDs,
		"SELECT id, rank() OVER (ORDER BY loot), count(*) OVER () FROM job WHERE gangster = $1 ORDER BY id"),
	"exists":                loop(listIDs, "SELECT EXISTS (SELECT 1 FROM job WHERE gangster = $1)"),
	"exists, with an alias": loop(listIDs, "SELECT EXISTS (SELECT 1 FROM job WHERE gangster = $1) AS busy"),
	"join": loop(listIDs,
		"SELECT g.name, o.name, g.joined FROM gangster g JOIN organization o ON o.id = g.organization WHERE g.id = $1"),
	"left join": loop(listIDs, `SELECT g.id, j.id, coalesce(j.loot, 0) FROM gangster g
		LEFT JOIN job j ON j.gangster = g.id WHERE g.id = $1 ORDER BY j.id DESC`),
	"key in the select list": loop(listIDs, "SELECT CAST($1 AS integer), name FROM gangster WHERE id = $1"),
	"optional filter":        loop(listIDs, "SELECT name FROM gangster WHERE (CAST($1 AS integer) IS NULL OR id = $1)"),
	"key in an expression":   loop(listIDs, "SELECT id FROM job WHERE gangster = $1 + 1 ORDER BY loot LIMIT $2", 2),
	"order of a subquery": loop(listIDs,
		"SELECT loot FROM (SELECT * FROM job ORDER BY loot DESC) sorted WHERE gangster = $1"),
	"key used twice": loop(listIDs, "SELECT count(*) FROM job WHERE gangster = $1 OR id = $1"),
	"constant arguments": loop(listIDs,
		"SELECT loot FROM job WHERE gangster = $1 AND kind = $2 AND loot > $3 ORDER BY id", "heist", 1),
	"composite key": loop("SELECT organization, id FROM gangster ORDER BY organization, id",
		"SELECT name FROM gangster WHERE organization = $1 AND id = $2"),
	"composite key, first part in long runs": loop("SELECT badness, id FROM gangster ORDER BY badness, id",
		"SELECT name FROM gangster WHERE badness = $1 AND id = $2"),
	"comments and a semicolon": loop("/* all; */ "+listIDs+";",
		"-- name: Gangster :one\nSELECT name /* $2 ' */ FROM gangster -- ?\nWHERE id = $1 AND name <> ';--' -- end\n;\n"),
	"a comment last": loop(listIDs, byID+" -- end"),

	"every third row":   some(func(id int64) bool { return id%3 == 0 }),
	"every tenth row":   some(func(id int64) bool { return id%10 == 7 }),
	"an irregular part": some(func(id int64) bool { return id*id%17 < 5 }),
	"the second half":   some(func(id int64) bool { return id > 500 }),
	"backwards":         reordered(slices.Reverse),
	"shuffled": reordered(func(rows [][]any) {
		rand.New(rand.NewPCG(1, 2)).Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	}),

	"some rows of a wide list, by composite key": func(s *session) {
		for _, row := range s.query("SELECT * FROM gangster ORDER BY id * 7919 % 1009") {
			if row[3].(int64) < 2 {
				s.query("SELECT name FROM gangster WHERE organization = $1 AND id = $2", row[4], row[0])
			}
		}
	},
	"key among other columns": func(s *session) {
		for _, row := range s.query("SELECT id, (id - 1) % 37 + 1, name FROM gangster ORDER BY id") {
			s.query("SELECT name FROM organization WHERE id = $1", row[1])
		}
	},
	"constant that a column happens to hold": func(s *session) {
		for _, row := range s.query("SELECT id, 1 + id / 5 FROM gangster ORDER BY id") {
			s.query("SELECT id FROM job WHERE gangster = $1 ORDER BY id LIMIT $2", row[0], 1)
		}
	},
	"prepared": func(s *session) {
		stmt, err := s.tx.PrepareContext(s.ctx, s.sql(byID))
		require.NoError(s.tb, err)
		defer stmt.Close()
		for _, row := range s.query(listIDs) {
			s.read(stmt.QueryContext(s.ctx, row[0]))
		}
	},
	"prepared in each turn": func(s *session) {
		for _, row := range s.query(listIDs) {
			func() {
				stmt, err := s.tx.PrepareContext(s.ctx, s.sql(byID))
				require.NoError(s.tb, err)
				defer stmt.Close()
				s.read(stmt.QueryContext(s.ctx, row[0]))
			}()
		}
	},
	"QueryRow with an int": func(s *session) {
		for _, row := range s.query(listIDs) {
			var (
				loot int
				kind sql.NullString
			)
			err := s.tx.QueryRowContext(s.ctx, s.sql("SELECT loot, kind FROM job WHERE gangster = $1 ORDER BY id"),
				int(row[0].(int64))).Scan(&loot, &kind)
			s.note("%v %v %v", loot, kind, err)
		}
	},
}

func TestShapes(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		t.Parallel()
		d.gangsters(1000)
		for name, p := range shapes {
			d.sub(t, name, func(_ *testing.T, d *database) {
				// A block would lose the one's order, and the names that the others' arguments give their columns.
				if d.isMySQL() && name == "order of a subquery" ||
					d.driver == interpolating && (name == "exists" || name == "key in the select list") {
					d.requireUntouched(p)
				} else {
					d.requireBatched(p)
				}
			})
		}
	})
}

// SQLite takes fewer copies of such a lookup in one statement than of others.
func TestCommonTableExpression(t *testing.T) {
	on(t, allDrivers, func(_ *testing.T, d *database) {
		d.gangsters(900)
		d.requireBatched(loop(listIDs,
			"WITH own AS (SELECT loot FROM job WHERE gangster = $1) SELECT min(loot) AS least FROM own"))
	})
}

func TestSQLitePlaceholders(t *testing.T) {
	on(t, sqliteDrivers, func(t *testing.T, d *database) {
		d.gangsters(100)
		const list = "SELECT id, organization FROM gangster ORDER BY id"
		for name, p := range map[string]program{
			"plain":    loop(list, "SELECT name FROM gangster WHERE id=? AND organization=?AND badness<>?", 3),
			"numbered": loop(list, "SELECT name FROM gangster WHERE organization = ?2 AND id = ?1 LIMIT 1"),
			"rowid":    loop(listIDs, "SELECT name, NICK, g.Badness FROM gangster g WHERE rowid = ?"),
			"named": func(s *session) {
				for i, row := range s.query(list) {
					args := []any{sql.Named("id", row[0]), sql.Named("gang", row[1])}
					if i%2 == 0 {
						slices.Reverse(args)
					}
					s.query("SELECT name FROM gangster WHERE organization = :gang AND id = :id", args...)
				}
			},
		} {
			d.sub(t, name, func(_ *testing.T, d *database) { d.requireBatched(p) })
		}
		d.sub(t, "bound differently by each driver", func(_ *testing.T, d *database) {
			d.requireUntouched(loop(list, "SELECT name FROM gangster WHERE organization = $2 AND id = $1"))
		})
	})
}

func TestSQLiteKeepsAnOrderThatWasNotAskedFor(t *testing.T) {
	on(t, sqliteDrivers, func(_ *testing.T, d *database) {
		d.gangsters(1000)
		d.exec("DROP INDEX job_gangster")
		d.requireBatched(loop(listIDs, "SELECT loot, true FROM job WHERE gangster = ?"))
	})
}

func TestPreparedOnThePool(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(100)
		c := d.wrapped()
		stmt, err := c.db.PrepareContext(t.Context(), d.sql(byID))
		require.NoError(t, err)
		defer stmt.Close()
		log := c.expect(d.oracle(loop(listIDs, byID)), func(s *session) {
			for _, row := range s.query(listIDs) {
				s.read(s.tx.StmtContext(s.ctx, stmt).QueryContext(s.ctx, row[0])) //nolint:sqlclosecheck // the transaction does
			}
		})
		require.Len(t, log.Statements(), 3)
	})
}

func TestSeveralLookupsInEachTurn(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(500)
		d.sub(t, "siblings", func(t *testing.T, d *database) {
			cold, warm := d.compare(func(s *session) {
				for _, row := range s.query("SELECT id, organization FROM gangster ORDER BY id") {
					s.query("SELECT id, name, badness FROM gangster WHERE id = $1", row[0])
					s.query("SELECT id, gangster FROM job WHERE gangster = $1 ORDER BY id", row[0])
					s.query("SELECT id, name FROM organization WHERE id = $1", row[1])
				}
			})
			require.LessOrEqual(t, len(cold.Statements()), 20)
			require.Len(t, warm.Statements(), 4)
		})
		for name, list := range map[string]string{
			"one statement, several constants":  listIDs,
			"constants that the list holds too": "SELECT id, badness FROM gangster ORDER BY id",
		} {
			d.sub(t, name, func(t *testing.T, d *database) {
				cold, warm := d.compare(func(s *session) {
					for _, row := range s.query(list) {
						for n := range 5 {
							s.query("SELECT sum(loot) FROM job WHERE gangster = $1 AND loot % 5 = $2", row[0], n)
						}
					}
				})
				t.Logf("statements: %d cold, %d warm", len(cold.Statements()), len(warm.Statements()))
				require.LessOrEqual(t, len(cold.Statements()), 40)
				require.LessOrEqual(t, len(warm.Statements()), 12)
			})
		}
		d.sub(t, "nested, with keys that repeat", func(t *testing.T, d *database) {
			_, warm := d.compare(func(s *session) {
				for _, job := range s.query("SELECT gangster FROM job WHERE gangster < 200 ORDER BY loot") {
					gang := s.query("SELECT organization FROM gangster WHERE id = $1", job[0])[0][0]
					s.query("SELECT name FROM organization WHERE id = $1", gang)
				}
			})
			require.Len(t, warm.Statements(), 3)
		})
		d.sub(t, "nested", func(t *testing.T, d *database) {
			cold, warm := d.compare(func(s *session) {
				for _, gangster := range s.query(listIDs) {
					for _, job := range s.query("SELECT id FROM job WHERE gangster = $1 ORDER BY id", gangster[0]) {
						s.query("SELECT loot FROM job WHERE id = $1", job[0])
					}
				}
			})
			require.LessOrEqual(t, len(cold.Statements()), 30)
			require.LessOrEqual(t, len(warm.Statements()), 10)
		})
	})
}

func TestSettingsThatTurnReadAheadOff(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(50)
		for name, option := range map[string]cmpsql.Option{
			"strategy":       cmpsql.WithStrategy(cmpsql.StrategyNone),
			"list cache":     cmpsql.WithListCacheMax(0),
			"page of one":    cmpsql.WithPageSize(1),
			"no memory":      cmpsql.WithMaxMemory(1),
			"generic driver": cmpsql.WithDialect(cmpsql.DialectGeneric),
		} {
			d.sub(t, name, func(t *testing.T, d *database) {
				cold, warm := d.compare(loop(listIDs, byID), option)
				require.Len(t, cold, 51)
				require.Len(t, warm, 51)
			})
		}
	})
}
