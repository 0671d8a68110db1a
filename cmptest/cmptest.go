// Package cmptest has assertions that keep N+1 queries out of a program.
//
// Each runs a function and looks at how [cmpsql.StatsOf] has changed. That
// counts all that uses the [sql.DB] meanwhile, so parallel tests need one
// each. A failure names the statements with their files and lines, and the
// test goes on, as after [testing.T.Errorf]. Assertions may be nested.
package cmptest

import (
	"database/sql"
	"testing"

	"github.com/cmpsql/cmpsql"
)

// MaxStatements fails the test if f sends more than limit statements to the
// database. A block counts as one. BEGIN, COMMIT, the driver's savepoints and
// catalog queries, and the extra statements of [cmpsql.ModeVerify] do not count.
//
// A loop takes a few more statements while it is being learned. For a tight
// limit, run it once beforehand.
func MaxStatements(t testing.TB, db *sql.DB, limit int, f func()) {
	t.Helper()
	change, ok := during(t, db, f)
	if !ok {
		return
	}
	sent := func(c cmpsql.Counters) int64 {
		if change.Mode == cmpsql.ModeVerify {
			return c.Statements - c.Saved()
		}
		return c.Sent
	}
	if n := sent(change.Counters); n > int64(limit) {
		t.Errorf("cmptest: %s reached the database, want at most %d%s", count(n, "statement"), limit, blame(change, sent, "sent"))
	}
}

// NoUnbatchedLoops fails the test if a loop in f goes to the database one
// statement at a time. A loop is five runs or more, so the test's data has to
// make it turn that often. [cmpsql.Direct] exempts a query.
func NoUnbatchedLoops(t testing.TB, db *sql.DB, f func()) {
	t.Helper()
	if change, ok := during(t, db, f); ok && change.Unbatched > 0 {
		unbatched := func(c cmpsql.Counters) int64 { return c.Unbatched }
		t.Errorf("cmptest: %s in loops went unbatched%s", count(change.Unbatched, "statement"), blame(change, unbatched, "sent one by one"))
	}
}

// NoDifferences fails the test if an answer that is read ahead in f is unlike
// the database's. It also fails unless db is in [cmpsql.ModeVerify], as no other
// mode compares them.
func NoDifferences(t testing.TB, db *sql.DB, f func()) {
	t.Helper()
	switch change, ok := during(t, db, f); {
	case !ok:
	case change.Mode != cmpsql.ModeVerify:
		t.Errorf("cmptest: NoDifferences needs cmp_mode=verify, but the mode is %s", change.Mode)
	case change.Differences > 0:
		differences := func(c cmpsql.Counters) int64 { return c.Differences }
		t.Errorf("cmptest: reading ahead would have changed %s%s\n%s", count(change.Differences, "answer"),
			blame(change, differences, "differed"), differenceAdvice)
	}
}

const differenceAdvice = "Below snapshot isolation an answer can miss another session's commit, so use REPEATABLE READ or cmpsql.Direct. " +
	"Rows with no ORDER BY can come in another order. cmp_log=error says what each difference is in."
