package integration

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	pgxapi "github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// These are about statements that run while a scope is open, and are not in it.

func TestOnlyAPureReadOutsideAScopeLeavesItsAnswers(t *testing.T) {
	const (
		total  = "SELECT count(*) FROM gangster"
		rename = "UPDATE gangster SET name = 'renamed' WHERE id = 30 RETURNING id"
	)
	on(t, slices.Concat(postgresDrivers, sqliteDrivers), func(t *testing.T, d *database) {
		d.gangsters(40)
		beside := func(query string) func(request) {
			return func(r request) {
				outside := request{&session{tb: t, ctx: t.Context(), driver: d.driver}, r.db}
				for i, row := range r.query(listIDs) {
					if r.query(byID, row...); i == 10 || i == 20 {
						// The second time, the connection knows what it is.
						outside.query(total)
						outside.query(strings.Replace(query, "renamed", "renamed"+strconv.Itoa(i), 1))
					}
				}
				outside.query(strings.Replace(rename, "renamed", "as it was", 1))
			}
		}
		d.exec(strings.Replace(rename, "renamed", "as it was", 1))
		c := d.wrapped()
		c.db.SetMaxOpenConns(1)
		assert.Equal(t, 2+4+1, d.serveTwice(c, beside(total)))
		assert.Greater(t, d.serveTwice(c, beside(rename)), 2+4+1, "each write costs a block")
	})
}

// besideALoop runs a loop in the scope, and turn outside it after each lookup.
func besideALoop(turn func(outside request, i int)) func(request) {
	return func(r request) {
		outside := request{&session{tb: r.tb, ctx: r.tb.Context(), driver: r.driver}, r.db}
		for i, row := range r.query(listIDs) {
			r.query(byID, row...)
			turn(outside, i)
		}
		r.seen = append(r.seen, outside.seen...)
	}
}

func TestReadsWithLiteralsLeaveAScopeItsAnswers(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(40)
		c := d.wrapped()
		c.db.SetMaxOpenConns(1)
		assert.Equal(t, 2+3*40, d.serveTwice(c, besideALoop(func(outside request, i int) {
			outside.query(fmt.Sprintf("SELECT nick FROM gangster WHERE id = %d", i))
			outside.query(fmt.Sprintf("SELECT id FROM gangster WHERE name = 'name %d'", i))
			outside.query(fmt.Sprintf("SELECT id FROM gangster ORDER BY id LIMIT %d /*trace='%x'*/", i, i))
		})))
	})
}

// A connection takes texts that differ in a number for one, and remembers that they are pure.
func TestWriteThatLooksLikeARecentReadDropsAScopesAnswers(t *testing.T) {
	const (
		reset  = "UPDATE gangster SET name = 'as it was' WHERE id = 30 RETURNING id"
		reads  = "CREATE OR REPLACE VIEW %s AS SELECT 1 AS n"
		writes = "CREATE OR REPLACE VIEW %s AS SELECT rename() AS n"
	)
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(40)
		d.exec(reset, "CREATE FUNCTION rename() RETURNS integer LANGUAGE sql AS $$ UPDATE gangster SET name = 'new' WHERE id = 30 RETURNING 1 $$",
			fmt.Sprintf(reads, `"view 0"`), fmt.Sprintf(reads, `"view 1"`), fmt.Sprintf(writes, `"view 2"`), fmt.Sprintf(reads, "changing"))
		const mostInside = 7
		d.sub(t, "the number is in a name", func(t *testing.T, d *database) {
			assert.LessOrEqual(t, d.serveTwice(d.wrapped(), func(r request) {
				besideALoop(func(outside request, i int) {
					view := i % 2
					if i == 20 {
						view = 2
					}
					outside.query(fmt.Sprintf(`SELECT n FROM "view %d"`, view))
				})(r)
				r.query(reset)
			}), 40+mostInside)
		})
		d.sub(t, "another connection replaces the view", func(t *testing.T, d *database) {
			assert.LessOrEqual(t, d.serveTwice(d.wrapped(), func(r request) {
				conn := must(r.db.Conn(background))
				defer func() { check(conn.Close()) }()
				read := func() { r.read(conn.QueryContext(background, "SELECT n FROM changing")) }
				r.query("SELECT 1") // a scope counts once it has been used
				read()
				read()
				r.query(fmt.Sprintf(writes, "changing"))
				besideALoop(func(_ request, i int) {
					if i == 20 {
						read()
					}
				})(r)
				r.query(fmt.Sprintf(reads, "changing"))
				r.query(reset)
			}), 7+mostInside)
		})
		if d.driver == pgx {
			assert.LessOrEqual(t, d.serveTwice(d.wrapped(), func(r request) {
				d.exec("UPDATE gangster SET name = 'as it was'")
				besideALoop(func(outside request, i int) {
					if outside.query("SELECT 1"); i == 20 {
						outside.read(r.db.QueryContext(background, "SELECT 1", pgxapi.QueryExecModeExec, renamer{}))
					}
				})(r)
			}), 41+mostInside, "an argument replaces the text")
		}
	})
}

// SQLite commits a write when its rows are closed.
func TestWriteWithOpenRowsDropsAScopesAnswersAtItsEnd(t *testing.T) {
	on(t, sqliteDrivers, func(t *testing.T, d *database) {
		d.gangsters(40)
		assert.LessOrEqual(t, d.serveTwice(d.wrapped(), func(r request) {
			d.exec("UPDATE gangster SET name = 'as it was'")
			r.query("SELECT 1")
			rows, err := r.db.QueryContext(background, "UPDATE gangster SET name = 'new' RETURNING id")
			check(err)
			defer rows.Close()
			assert.True(t, rows.Next())
			besideALoop(func(_ request, i int) {
				if i == 20 {
					check(errors.Join(rows.Err(), rows.Close()))
				}
			})(r)
		}), 6)
	})
}

// The write has committed and the program has seen the result after it, though the rows are still open.
func TestWriteBetweenResultSetsDropsAScopesAnswers(t *testing.T) {
	on(t, mysqlDrivers, func(t *testing.T, d *database) {
		d.gangsters(40)
		gate, lock := must(d.other.Conn(background)), "'"+d.schema()+"'"
		defer gate.Close()
		work := "SELECT 1; DO get_lock(" + lock + ", 60), release_lock(" + lock + "); UPDATE gangster SET name = 'new' WHERE id = 30; SELECT 2"
		for _, inScope := range []bool{false, true} {
			statements := d.serveTwice(d.wrapped(), func(r request) {
				must(gate.ExecContext(background, "UPDATE gangster SET name = 'old' WHERE id = 30"))
				must(gate.ExecContext(background, "DO get_lock("+lock+", 60)"))
				rows := must(r.db.QueryContext(map[bool]context.Context{true: r.ctx, false: background}[inScope], work))
				defer rows.Close()
				for i, row := range r.query(listIDs) {
					if r.query(byID, row...); i == 20 {
						must(gate.ExecContext(background, "DO release_lock("+lock+")"))
						require.True(t, rows.NextResultSet())
					}
				}
				require.NoError(t, rows.Err())
			})
			assert.Less(t, statements, 10, "the loop is in blocks")
		}
	})
}
