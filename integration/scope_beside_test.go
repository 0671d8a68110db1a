package integration

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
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
		assert.Equal(t, 2+2*40, d.serveTwice(c, besideALoop(func(outside request, i int) {
			outside.query(fmt.Sprintf("SELECT nick FROM gangster WHERE id = %d", i))
			outside.query(fmt.Sprintf("SELECT id FROM gangster WHERE name = 'name %d'", i))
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
		for name, turn := range map[string]func(request, int){
			"the number is in a name": func(outside request, i int) {
				view := i % 2
				if i == 20 {
					view = 2
				}
				outside.query(fmt.Sprintf(`SELECT n FROM "view %d"`, view))
			},
			"the view is replaced": func(outside request, i int) {
				switch i {
				case 10:
					outside.query(fmt.Sprintf(writes, "changing"))
				case 21:
					outside.query(fmt.Sprintf(reads, "changing"))
				}
				if i < 10 || i == 20 {
					outside.query("SELECT n FROM changing")
				}
			},
		} {
			d.sub(t, name, func(t *testing.T, d *database) {
				c := d.wrapped()
				c.db.SetMaxOpenConns(2)
				const mostOutside, mostInside = 40, 8
				assert.Less(t, d.serveTwice(c, func(r request) {
					besideALoop(turn)(r)
					r.query(reset)
				}), mostOutside+mostInside)
			})
		}
	})
}
