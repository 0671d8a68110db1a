package integration

import (
	"context"
	"database/sql"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/internal/spy"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// A request is a program with no transaction.
type request struct {
	*session
	db *sql.DB
}

func (r request) query(query string, args ...any) [][]any {
	query, args = spell(r.driver, query, args)
	return r.read(r.db.QueryContext(r.ctx, query, args...))
}

// streaming calls turn for each row of a query while that holds its connection.
func (r request) streaming(query string, turn func(row []any)) {
	rows, err := r.db.QueryContext(r.ctx, query)
	r.each(rows, err, turn)
}

// serve runs a request in a scope.
func (c *client) serve(body func(request)) ([]string, spy.Log) {
	ctx, end := cmpsql.WithScope(c.tb.Context())
	defer end()
	if c.timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, c.timeout)
		defer cancel()
	}
	s := &session{tb: c.tb, ctx: ctx, driver: c.driver}
	body(request{s, c.db})
	return s.seen, c.spy.Take().Statements()
}

// serveTwice returns how many statements a request takes once it is known. It must see what the bare driver gives.
func (d *database) serveTwice(c *client, body func(request)) (statements int) {
	d.tb.Helper()
	want, _ := d.bare().serve(body)
	for range 2 {
		got, log := c.serve(body)
		require.Equal(d.tb, want, got)
		statements = len(log)
	}
	return statements
}

func plainLoop(r request) {
	for _, row := range r.query(listIDs) {
		r.query(byID, row...)
	}
}

func TestScopeLoops(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(500)
		for name, test := range map[string]struct {
			most int
			body func(request)
		}{
			"a list that has been read": {2, plainLoop},
			"a list that is streaming": {3, func(r request) {
				r.streaming("SELECT id, name, badness FROM gangster ORDER BY id", func(row []any) { r.query(byID, row[0]) })
			}},
			"streaming at two depths": {4, func(r request) {
				r.streaming(listIDs, func(row []any) {
					for _, job := range r.query("SELECT id FROM job WHERE gangster = $1 ORDER BY id", row...) {
						r.query("SELECT loot FROM job WHERE id = $1", job...)
					}
				})
			}},
			"a scope in a scope": {2, func(r request) {
				for _, row := range r.query(listIDs) {
					ctx, end := cmpsql.WithScope(r.ctx)
					r.read(r.db.QueryContext(ctx, d.sql(byID), row...))
					end()
				}
			}},
			"reads that are not in it": {2 + 500, func(r request) {
				for _, row := range r.query(listIDs) {
					r.query(byID, row...)
					r.read(r.db.QueryContext(context.Background(), "SELECT count(*) FROM organization"))
				}
			}},
		} {
			d.sub(t, name, func(t *testing.T, d *database) {
				assert.LessOrEqual(t, d.serveTwice(d.wrapped(), test.body), test.most+1)
			})
		}
		d.sub(t, "with a deadline", func(t *testing.T, d *database) {
			c := d.wrapped()
			c.timeout = time.Minute
			assert.Equal(t, 2, d.serveTwice(c, plainLoop))
		})
		d.sub(t, "in little memory", func(t *testing.T, d *database) {
			assert.Less(t, d.serveTwice(d.wrapped(cmpsql.WithMaxMemory(96<<10)), func(r request) {
				r.streaming("SELECT * FROM gangster ORDER BY id", func(row []any) { r.query(byID, row[0]) })
			}), 450)
		})
	})
}

func TestScopeFollowsAMapping(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		for strategy, want := range map[loadgroups.Strategy]int{loadgroups.OnLoad: 1 + 2, loadgroups.OnFind: 1} {
			assert.Equal(t, want, d.serveTwice(d.crimeMapped(paged(strategy, "basic")).client(), func(r request) {
				for _, row := range r.query(listIDs) {
					r.query(nameByID, row...)
					r.query(nickByID, row...)
				}
			}))
		}
	})
}

func TestScopeAcrossGoroutines(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(200)
		c := d.wrapped()
		c.db.SetMaxOpenConns(4)
		c.db.SetMaxIdleConns(4)
		c.serve(plainLoop)
		for _, streaming := range []bool{false, true} {
			_, log := c.serve(func(r request) {
				var wg sync.WaitGroup
				look := func(row []any) {
					wg.Go(func() {
						var name string
						check(c.db.QueryRowContext(r.ctx, d.sql(byID), row...).Scan(&name, new(int)))
						assert.Equal(t, fmt.Sprint("name ", row[0]), name)
					})
				}
				if streaming {
					r.streaming(listIDs, look)
				} else {
					for _, row := range r.query(listIDs) {
						look(row)
					}
				}
				wg.Wait()
			})
			assert.NotEmpty(t, log.Blocks())
			if !streaming { // or it depends on how far the list is ahead
				assert.Less(t, len(log), 50)
			}
		}
	})
}

func TestWriteDropsEveryScopesAnswers(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		c, ctx := d.wrapped(), t.Context()
		update := d.sql("UPDATE gangster SET badness = $1")
		writes := map[string]func(n int){
			"exec":  func(n int) { must(c.db.ExecContext(ctx, update, n)) },
			"query": func(n int) { must(readInts(ctx, c.db, d.returning(update, "id"), n)) },
			"prepared": func(n int) {
				stmt := must(c.db.PrepareContext(ctx, update))
				defer stmt.Close()
				must(stmt.ExecContext(ctx, n))
			},
		}
		if d.isPostgres() {
			d.exec("CREATE FUNCTION corrupt(integer) RETURNS SETOF integer LANGUAGE sql AS '" + update + " RETURNING id'")
			writes["function"] = func(n int) { must(readInts(ctx, c.db, "SELECT * FROM corrupt($1)", n)) }
		}
		n := 100
		check := func(name string, before, write func(n int)) {
			n++
			_, log := c.serve(func(r request) {
				before(n)
				for i, row := range r.query(listIDs) {
					if i == 10 {
						write(n)
					}
					require.Equal(t, i >= 10, r.query(byID, row...)[0][1] == int64(n), "%s, row %d", name, i)
				}
			})
			assert.GreaterOrEqual(t, len(log.Blocks()), 2, name)
		}
		for name, write := range writes {
			check(name, func(int) {}, write)
		}
		var tx *sql.Tx
		check("commit", func(n int) {
			tx = must(c.db.BeginTx(ctx, nil))
			must(tx.ExecContext(ctx, update, n))
		}, func(int) { require.NoError(t, tx.Commit()) })
		conn := must(c.db.Conn(ctx))
		defer conn.Close()
		check("commit by hand", func(n int) {
			mustExec(t, conn, "BEGIN")
			must(conn.ExecContext(ctx, update, n))
		}, func(int) { mustExec(t, conn, "COMMIT") })
	})
}

func TestScopeKeepsToItself(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		badness := func(ctx context.Context, q querier, id int) (n int) {
			require.NoError(t, q.QueryRowContext(ctx, d.sql(byID), id).Scan(new(string), &n))
			return n
		}
		round := 100
		// Each test starts with rows 1 to 30 in memory, and a change that they do not show.
		for name, sees := range map[string]func(ctx context.Context, end func(), db *sql.DB) int{
			"a row read again": func(ctx context.Context, _ func(), db *sql.DB) int { return badness(ctx, db, 1) },
			"no scope":         func(_ context.Context, _ func(), db *sql.DB) int { return badness(t.Context(), db, 9) },
			"after its end":    func(ctx context.Context, end func(), db *sql.DB) int { end(); return badness(ctx, db, 9) },
			"another scope": func(_ context.Context, _ func(), db *sql.DB) int {
				other, end := cmpsql.WithScope(t.Context())
				defer end()
				return badness(other, db, 9)
			},
			"a transaction": func(ctx context.Context, _ func(), db *sql.DB) int {
				tx := must(db.BeginTx(ctx, nil))
				defer func() { require.NoError(t, tx.Rollback()) }()
				return badness(ctx, tx, 9)
			},
			"a transaction begun by hand": func(ctx context.Context, _ func(), db *sql.DB) int {
				conn := must(db.Conn(ctx))
				defer conn.Close()
				mustExec(t, conn, "BEGIN")
				defer mustExec(t, conn, "ROLLBACK")
				return badness(ctx, conn, 9)
			},
			"a key from a newer result": func(ctx context.Context, _ func(), db *sql.DB) int {
				return badness(ctx, db, int(must(readInts(ctx, db, "SELECT max(id) FROM gangster"))[0]))
			},
		} {
			c := d.wrapped()
			c.serve(plainLoop)
			ctx, end := cmpsql.WithScope(t.Context())
			must(readInts(ctx, c.db, listIDs))
			badness(ctx, c.db, 1)
			round++
			d.exec(fmt.Sprint("UPDATE gangster SET badness = ", round))
			require.NotEqual(t, round, badness(ctx, c.db, 2), "it is in memory")
			assert.Equal(t, round, sees(ctx, end, c.db), name)
			end()
		}
	})
}

func TestScopeTellsConnectionsApart(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		d.serveTwice(d.wrapped(), func(r request) {
			plain, own := must(r.db.Conn(r.ctx)), must(r.db.Conn(r.ctx))
			defer plain.Close()
			defer own.Close()
			mustExec(t, own, "CREATE TEMPORARY TABLE gangster AS SELECT id, kind AS name, loot AS badness FROM job")
			defer mustExec(t, own, "DROP TABLE gangster")
			for i, row := range r.read(plain.QueryContext(r.ctx, listIDs)) {
				r.read([]*sql.Conn{plain, own}[i/10%2].QueryContext(r.ctx, d.sql(byID), row...))
			}
		})
	})
}

// Another goroutine's lookup would use the connection while the program reads the other rows.
func TestScopeLeavesAConnectionWithOtherRowsAlone(t *testing.T) {
	on(t, sqliteDrivers, func(t *testing.T, d *database) {
		d.gangsters(40)
		for _, busy := range []bool{false, true} {
			c := d.wrapped()
			c.db.SetMaxOpenConns(2)
			statements := d.serveTwice(c, func(r request) {
				conn := must(r.db.Conn(r.ctx))
				defer func() { check(conn.Close()) }()
				other, err := conn.QueryContext(t.Context(), "SELECT id FROM job")
				require.NoError(t, err)
				defer other.Close()
				for !busy && other.Next() {
					check(other.Scan(new(int64)))
				}
				require.NoError(t, other.Err())
				rows, err := conn.QueryContext(r.ctx, listIDs)
				r.each(rows, err, func(row []any) { r.query(byID, row...) })
			})
			assert.Equal(t, map[bool]int{false: 4, true: 42}[busy], statements)
		}
	})
}

func TestScopeDoesNotStopTheClock(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		assert.Equal(t, 31, d.serveTwice(d.wrapped(), func(r request) {
			for _, row := range r.query(listIDs) {
				r.query(byID+" AND joined < now()", row...)
			}
		}))
	})
}
