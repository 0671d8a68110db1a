package loader

import (
	"context"
	"database/sql"
	"strings"

	"github.com/cmpsql/cmpsql/internal/catalog"
	"github.com/cmpsql/cmpsql/internal/sqltext"
	"github.com/cmpsql/cmpsql/internal/stats"
)

// A Mode is as in package cmpsql.
type Mode uint8

// The modes.
const (
	On Mode = iota
	Observe
	Verify
)

// directMark exempts the statement that holds it, usually in a comment.
const directMark = "cmp:direct"

type directKey struct{}

// Direct returns a context whose queries are exempt.
func Direct(ctx context.Context) context.Context { return context.WithValue(ctx, directKey{}, true) }

func exempt(ctx context.Context, query string) bool {
	return ctx.Value(directKey{}) != nil || strings.Contains(query, directMark)
}

// observe works out what would have become of a call. It asks the database
// nothing, so it takes names on trust, and guesses the isolation level.
func (t *transaction) observe(q *call) {
	if !q.learnable || q.untouched || t.verdictOn(q) == catalog.Impure {
		return
	}
	snapshot := t.level >= sql.LevelRepeatableRead || t.level == sql.LevelDefault && t.shared.dialect.Syntax != sqltext.Postgres
	q.forecast = t.cache.Forecast(q.learned, &t.args, snapshot && t.scope == nil)
	q.why = q.forecast.Why
}

// noteForecast counts a lookup that would have been a hit.
func (t *transaction) noteForecast(ctx context.Context, q *call, r *run) {
	p, counts := t.shared.patternOf(r, q.forecast.Source), &t.shared.stats
	r.served, r.foreseen = r.served+1, r.foreseen+1
	if counts.Add(p, stats.Hits, 1); q.forecast.Block {
		counts.Add(p, stats.Blocks, 1)
		t.shared.emit(ctx, p, stats.Event{Kind: stats.BlockEvent, News: p.SetBatched()})
	}
	t.shared.emit(ctx, p, stats.Event{Kind: stats.HitEvent})
}
