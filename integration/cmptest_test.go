package integration

import (
	"context"
	"database/sql"
	"fmt"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/cmptest"
)

// A usersTest keeps the failures that a user's test would show.
type usersTest struct {
	testing.TB
	failures []string
}

func (u *usersTest) Errorf(format string, args ...any) {
	u.failures = append(u.failures, fmt.Sprintf(format, args...))
}

// nPlusOne reads each gangster, with no transaction. It returns the file and line of its lookup.
func (d *database) nPlusOne(ctx context.Context, db *sql.DB) string {
	ids, err := readInts(ctx, db, listIDs)
	require.NoError(d.tb, err)
	_, file, line, _ := runtime.Caller(0)
	for _, id := range ids {
		require.NoError(d.tb, db.QueryRowContext(ctx, d.sql(byID), id).Scan(new(string), new(int)))
	}
	return fmt.Sprintf("%s:%d: ", file, line+2)
}

func TestCmptestFailsOnAnNPlusOneUntilItIsFixed(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		db := d.wrapped().db
		var place string
		check := func(ctx context.Context) []string {
			u := &usersTest{TB: t}
			cmptest.NoUnbatchedLoops(u, db, func() {
				cmptest.MaxStatements(u, db, 3, func() { place = d.nPlusOne(ctx, db) })
			})
			return u.failures
		}

		failures := check(t.Context())
		require.Len(t, failures, 2)
		assert.Contains(t, failures[0], "31 statements reached the database, want at most 3")
		assert.Contains(t, failures[1], "in loops went unbatched")
		for _, failure := range failures {
			assert.Contains(t, failure, place)
			assert.Contains(t, failure, d.sql(byID))
			assert.Contains(t, failure, cmpsql.ReasonNoTransaction.Advice())
		}

		scoped, end := cmpsql.WithScope(t.Context())
		defer end()
		assert.Empty(t, check(scoped))
	})
}

func TestCmptestBudgetIsWhatReachesTheDatabase(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		p := loop(listIDs, byID)
		_, batched := d.wrapped().run(p)
		for mode, want := range map[cmpsql.Mode]int{
			cmpsql.ModeOn: len(batched.Statements()), cmpsql.ModeVerify: len(batched.Statements()), cmpsql.ModeObserve: 31,
		} {
			c, u := d.wrapped(cmpsql.WithMode(mode)), &usersTest{TB: t}
			cmptest.MaxStatements(t, c.db, want, func() {
				cmptest.MaxStatements(u, c.db, want-1, func() { c.run(p) })
			})
			require.Len(t, u.failures, 1, mode)
			assert.Contains(t, u.failures[0], "keys from: "+listIDs, mode)
		}
	})
}

func TestCmptestNamesADifference(t *testing.T) {
	on(t, slices.Concat(postgresDrivers, mysqlDrivers), func(t *testing.T, d *database) {
		d.gangsters(20)
		c, u := d.wrapped(cmpsql.WithMode(cmpsql.ModeVerify)), &usersTest{TB: t}
		c.isolation = sql.LevelReadCommitted
		cmptest.NoDifferences(u, c.db, func() {
			c.run(func(s *session) {
				for i, row := range s.query(listIDs) {
					if i == 10 {
						d.exec("UPDATE gangster SET badness = 99 WHERE id = 15")
					}
					s.query(byID, row...)
				}
			})
		})
		require.Len(t, u.failures, 1)
		assert.Regexp(t, `changed 1 answer\n.*_test.go:\d+: 1 differed, of 20 lookups\n +SELECT name, badness`, u.failures[0])

		cmptest.NoDifferences(t, c.db, func() { c.run(loop(listIDs, byID)) })
	})
}
