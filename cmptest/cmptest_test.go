package cmptest

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/DATA-DOG/go-sqlmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
)

type recorder struct {
	testing.TB
	failures []string
}

func (r *recorder) Errorf(format string, args ...any) {
	r.failures = append(r.failures, fmt.Sprintf(format, args...))
}

func sentOf(c cmpsql.Counters) int64 { return c.Sent }

func ran(sql string, n int64) cmpsql.Pattern {
	return cmpsql.Pattern{SQL: sql, Counters: cmpsql.Counters{Statements: n, Sent: n}}
}

func TestAnotherDriverFailsAndStillRunsTheFunction(t *testing.T) {
	db, _, err := sqlmock.New()
	require.NoError(t, err)
	defer db.Close()
	r, runs := &recorder{TB: t}, 0
	MaxStatements(r, db, 1, func() { runs++ })
	NoUnbatchedLoops(r, db, func() { runs++ })
	NoDifferences(r, nil, func() { runs++ })
	assert.Equal(t, 3, runs)
	require.Len(t, r.failures, 3)
	for _, failure := range r.failures {
		assert.Contains(t, failure, `not opened through the "cmp" driver`)
	}
}

func TestOnlyWhatChangedIsBlamed(t *testing.T) {
	cured := func(n int64) cmpsql.Pattern {
		p := ran("cured", n)
		p.List, p.Unbatched, p.Reason = "list", 5, cmpsql.ReasonWrite
		return p
	}
	before := cmpsql.Stats{Counters: cmpsql.Counters{Sent: 100}, Patterns: []cmpsql.Pattern{ran("idle", 9), cured(5), ran("forgotten", 50)}}
	after := cmpsql.Stats{Counters: cmpsql.Counters{Sent: 116}, Patterns: []cmpsql.Pattern{ran("idle", 9), cured(7), ran("forgotten", 6), ran("new", 7)}}
	assert.Equal(t, `
7 sent, of 7 lookups
    new
6 sent, of 6 lookups
    forgotten
2 sent, of 2 lookups
    cured
    keys from: list
and 1 sent elsewhere`, blame(since(before, after), sentOf, "sent"))
}

func TestBlameIsBounded(t *testing.T) {
	change := cmpsql.Stats{Counters: cmpsql.Counters{Sent: 75}}
	assert.Equal(t, "\nNo loop is known among them.", blame(change, sentOf, "sent"))
	for i := range 15 {
		change.Patterns = append(change.Patterns, ran("SELECT "+strconv.Itoa(i), 5))
	}
	text := blame(change, sentOf, "sent")
	assert.Equal(t, maxBlamed, strings.Count(text, "SELECT"))
	assert.Contains(t, text, "and 25 sent elsewhere")
}
