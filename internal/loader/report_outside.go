package loader

import (
	"context"
	"time"

	"github.com/cmpsql/cmpsql/internal/sqltext"
	"github.com/cmpsql/cmpsql/internal/stats"
)

// With no transaction or scope, nothing marks where a loop starts and ends. It
// is taken to be one query, again and again on one connection, with contexts
// that end together and little time between. This is on the path of every
// such query, so it analyses none until it has found a loop.

const (
	maxRepeats = 8
	maxPause   = 100 * time.Millisecond
	// The clock is read from a query's second run on, and after longLoop runs only once in checkEvery.
	longLoop   = 32
	checkEvery = 64
)

// A family numbers texts that have been found alike, so that they are compared once. It is 0 at first.
type family uint64

type repeat struct {
	text    string
	family  family
	done    <-chan struct{}
	pattern *stats.Pattern // nil unless it is a loop
	count   int
	at      time.Time
	timed   int // its count at that time, or 0
}

type repeats struct {
	stems [maxRepeats]sqltext.Stem // of the slots' texts
	added uint64
	slots [maxRepeats]repeat
}

// noteOutside counts a query that has been sent with no transaction or scope towards its loop.
func (s *Session) noteOutside(ctx context.Context, query string) {
	if r := s.repeats.add(query, s.familiar(query), ctx.Done(), now); r.count >= minLoop {
		s.shared.noteRepeat(ctx, r, query)
	}
}

// noteRepeat follows a run of a query that has had enough for a loop.
func (s *Shared) noteRepeat(ctx context.Context, r *repeat, query string) {
	n, syntax, why := 1, s.syntax, stats.Off
	if s.dialect != nil && !s.off {
		why = stats.NoTransaction
	}
	if r.count == minLoop && sqltext.Selects(syntax, query) && !exempt(ctx, query) {
		r.pattern, n = s.stats.Pattern(stats.ID{SQL: sqltext.Mask(syntax, query)}, stats.Caller{}), minLoop
	}
	if r.pattern != nil {
		r.pattern.Counts[stats.Direct].Add(int64(n))
		s.noteUnbatched(ctx, r.pattern, n, why)
	}
}

// add counts a run of a text that f stands for.
func (rs *repeats) add(text string, f *familiar, done <-chan struct{}, clock func() time.Time) *repeat {
	for i, stem := range &rs.stems {
		if r := &rs.slots[i]; stem == f.Stem && r.done == done && r.count > 0 && (r.family == f.family || stem.Alike(r.text, text)) {
			f.family = r.family
			if r.count++; r.count <= longLoop || r.count%checkEvery == 0 {
				r.time(clock())
			}
			return r
		}
	}
	if rs.added++; f.family == 0 {
		f.family = family(rs.added)
	}
	i := rs.added % maxRepeats
	r := &rs.slots[i]
	rs.stems[i], r.text, r.family, r.done, r.pattern, r.count, r.timed = f.Stem, text, f.family, done, nil, 1, 0
	return r
}

// time makes the latest run the first, if there has been a pause.
func (r *repeat) time(at time.Time) {
	if r.timed > 0 && at.Sub(r.at) >= maxPause*time.Duration(r.count-r.timed) {
		r.count, r.pattern = 1, nil
	}
	r.at, r.timed = at, r.count
}
