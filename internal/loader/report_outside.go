package loader

import (
	"context"
	"strings"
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
	// After longLoop runs, the clock is read only once in checkEvery.
	longLoop   = 32
	checkEvery = 8
)

type repeat struct {
	text    string
	done    <-chan struct{}
	at      time.Duration // since the process began
	count   int
	timed   int // its count before the run that was then
	pattern *stats.Pattern
}

type repeats struct {
	slots [maxRepeats]repeat
	next  int
	// steady, if set, is the latest, and a long loop whose runs need only be counted.
	steady *repeat
}

// noteOutside counts a query that has been sent with no transaction or scope towards its loop.
func (s *Session) noteOutside(ctx context.Context, query string) {
	r := s.repeats.of(query, ctx.Done(), time.Since(processBegan))
	if r.count++; r.count < minLoop {
		return
	}
	n, syntax, why := 1, sqltext.SQLite, stats.Off
	if d := s.shared.dialect; d != nil && !s.shared.off {
		syntax, why = d.Syntax, stats.NoTransaction
	} else if d != nil {
		syntax = d.Syntax
	}
	if r.count == minLoop && sqltext.Selects(syntax, query) && !exempt(ctx, query) {
		r.pattern, n = s.shared.stats.Pattern(stats.ID{SQL: sqltext.Mask(syntax, query)}, stats.Caller{}), minLoop
	}
	if r.pattern != nil {
		r.pattern.Counts[stats.Direct].Add(int64(n))
		s.shared.noteUnbatched(ctx, r.pattern, n, why)
		if r.count >= longLoop && s.shared.listener == nil && s.shared.dialect != nil && s.isInert(r.text) {
			s.repeats.steady = r
		}
	}
}

// goesOn counts a run of the steady loop. Some are left to noteOutside, to see whether it has paused.
func (rs *repeats) goesOn(text string, done <-chan struct{}) bool {
	r := rs.steady
	if r == nil || r.count%checkEvery == 0 || r.done != done || r.text != text {
		return false
	}
	r.count++
	return true
}

func (rs *repeats) of(text string, done <-chan struct{}, at time.Duration) *repeat {
	rs.steady = nil
	for i := range rs.slots {
		if r := &rs.slots[i]; r.done == done && at-r.at < maxPause*time.Duration(r.count-r.timed) && alike(r.text, text) {
			r.at, r.timed = at, r.count
			return r
		}
	}
	rs.next = (rs.next + 1) % maxRepeats
	rs.slots[rs.next] = repeat{text: text, done: done, at: at}
	return &rs.slots[rs.next]
}

// alike reports texts that are equal but for one number or string.
func alike(a, b string) bool {
	if a == b {
		return true
	}
	start := 0
	for start < len(a) && start < len(b) && a[start] == b[start] {
		start++
	}
	if strings.Count(a[:start], "'")%2 == 1 {
		_, restA, _ := strings.Cut(a[start:], "'")
		_, restB, _ := strings.Cut(b[start:], "'")
		return restA == restB
	}
	const digits = "0123456789"
	head := strings.TrimRight(a[:start], digits)
	return strings.TrimLeft(a[start:], digits) == strings.TrimLeft(b[start:], digits) &&
		head != "" && strings.IndexByte(" =(", head[len(head)-1]) >= 0
}
