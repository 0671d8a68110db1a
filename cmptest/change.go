package cmptest

import (
	"database/sql"
	"testing"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/internal/loader"
	"github.com/cmpsql/cmpsql/internal/readahead"
)

// during runs f and returns what it added to the statistics. If db has none,
// it fails the test and still runs f, whose results the test may go on to use.
func during(t testing.TB, db *sql.DB, f func()) (change cmpsql.Stats, ok bool) {
	t.Helper()
	if shared := loader.SharedOf(db); shared != nil {
		shared.SetThrift(readahead.Thrift{}) // or a count would depend on how often, and how fast, its loop has run
	}
	before, _ := cmpsql.StatsOf(db) // fails only if the second call does
	f()
	after, err := cmpsql.StatsOf(db)
	if err != nil {
		t.Errorf("cmptest: %v", err)
		return change, false
	}
	return since(before, after), true
}

func since(before, after cmpsql.Stats) cmpsql.Stats {
	type id struct{ sql, list string }
	earlier := make(map[id]cmpsql.Counters, len(before.Patterns))
	for _, p := range before.Patterns {
		earlier[id{p.SQL, p.List}] = p.Counters
	}
	change := cmpsql.Stats{Mode: after.Mode, Counters: minus(after.Counters, before.Counters)}
	for _, p := range after.Patterns {
		// A pattern that has shrunk was forgotten meanwhile, and began again from zero.
		if was := earlier[id{p.SQL, p.List}]; was.Statements <= p.Statements {
			p.Counters = minus(p.Counters, was)
		}
		change.Patterns = append(change.Patterns, p)
	}
	return change
}

// minus subtracts the counters that the assertions use.
func minus(a, b cmpsql.Counters) cmpsql.Counters {
	return cmpsql.Counters{
		Statements: a.Statements - b.Statements, Sent: a.Sent - b.Sent, Hits: a.Hits - b.Hits,
		FailedBlocks: a.FailedBlocks - b.FailedBlocks, Unbatched: a.Unbatched - b.Unbatched, Differences: a.Differences - b.Differences,
	}
}
