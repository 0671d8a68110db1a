package loader

import (
	"context"
	"database/sql/driver"
	"errors"
	"slices"

	"github.com/cmpsql/cmpsql/internal/catalog"
	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/sqltext"
	"github.com/cmpsql/cmpsql/internal/stats"
)

const (
	// minLoop is how many runs of a statement make a loop. Learning takes two, and a block has to save three.
	minLoop = 5
	// maxLearning is how many runs it may take to find a list. Each level of a nested loop needs one more.
	maxLearning = 16
	// maxRuns is how many statements are counted at once.
	maxRuns = 16
)

// A run is what one transaction or scope has done with one statement.
type run struct {
	statement *readahead.Statement
	source    *readahead.Statement // that pattern was found for
	pattern   *stats.Pattern       // nil until it is a loop
	epoch     uint64               // the cache's, when it last ran
	listless  bool                 // it may be a loop that has no list, or may be learned yet
	caller    stats.Caller         // where it was then, unless that is known
	setback   stats.Reason         // why its latest block failed

	sent, served int
	// Of those sent, the ones that have been counted as unbatched, and as hits that might have been.
	unbatched, foreseen int
	// short counts those whose keys were in lists too short for a block. They need no remedy.
	short int
}

type runs struct {
	slots [maxRuns]run
	used  int
}

// of returns a statement's run. The one that has had least makes room.
func (rs *runs) of(s *readahead.Statement) *run {
	least := 0
	for i := range rs.used {
		r := &rs.slots[i]
		if r.statement == s {
			return r
		}
		if r.sent+r.served < rs.slots[least].sent+rs.slots[least].served {
			least = i
		}
	}
	if rs.used < maxRuns {
		least = rs.used
		rs.used++
	}
	rs.slots[least] = run{statement: s}
	return &rs.slots[least]
}

// patternOf returns the pattern of a run whose keys come from source, which may be nil.
func (s *Shared) patternOf(r *run, source *readahead.Statement) *stats.Pattern {
	if r.pattern != nil && (source == nil || source == r.source) {
		return r.pattern
	}
	p := s.stats.Pattern(idOf(r.statement, source), r.caller)
	if r.pattern == nil { // the totals have had these
		p.Counts[stats.Statements].Add(int64(r.sent))
		p.Counts[stats.Sent].Add(int64(r.sent))
	}
	r.pattern, r.source = p, source
	return p
}

func idOf(s, source *readahead.Statement) stats.ID {
	if source == nil {
		return stats.ID{SQL: s.Label}
	}
	return stats.ID{SQL: s.Label, List: source.Label}
}

// emit tells the listener of an event about a pattern, which may be nil.
func (s *Shared) emit(ctx context.Context, p *stats.Pattern, e stats.Event) {
	if s.listener == nil {
		return
	}
	if p != nil {
		e.ID, e.Caller = p.ID, p.Caller
	}
	s.listener(ctx, e)
}

// countSent counts one of the program's statements that goes to the database.
func (s *Shared) countSent() {
	s.stats.Add(nil, stats.Statements, 1)
	s.stats.Add(nil, stats.Sent, 1)
}

func (s *Shared) sendExec(send func() (driver.Result, error)) (driver.Result, error) {
	result, err := send()
	if !errors.Is(err, driver.ErrSkip) {
		s.countSent()
	}
	return result, err
}

// noteServed counts a call that has an answer.
func (t *transaction) noteServed(ctx context.Context, q *call, answer *readahead.Answer) {
	r, counts := t.runs.of(q.learned), &t.shared.stats
	q.pattern = t.shared.patternOf(r, answer.Origin().Source)
	r.served, r.epoch = r.served+1, t.cache.Epoch()
	if counts.Add(q.pattern, stats.Statements, 1); !q.loaded {
		counts.Add(q.pattern, stats.Hits, 1)
		t.shared.emit(ctx, q.pattern, stats.Event{Kind: stats.HitEvent, Rows: len(answer.Rows)})
	}
}

// noteBlock counts a block that has been sent for a call. failure is 0 if it was loaded.
func (t *transaction) noteBlock(ctx context.Context, q *call, b readahead.Report, failure stats.Reason) {
	r, counts := t.runs.of(q.learned), &t.shared.stats
	p := t.shared.patternOf(r, b.Source)
	counts.Add(p, stats.Sent, 1)
	if r.setback, q.why, q.loaded = failure, failure, failure == 0; failure != 0 {
		counts.Add(p, stats.FailedBlocks, 1)
		t.shared.emit(ctx, p, stats.Event{Kind: stats.BlockEvent, Reason: failure})
		return
	}
	counts.Add(p, stats.Blocks, 1)
	counts.Add(p, stats.RowsLoaded, b.Rows)
	t.shared.emit(ctx, p, stats.Event{Kind: stats.BlockEvent, Keys: b.Keys, Rows: b.Rows, Duration: b.Took, News: p.SetBatched()})
}

// noteDirect counts a call that has no answer towards its loop. The totals have it when it is sent.
func (t *transaction) noteDirect(ctx context.Context, q *call) {
	if q.again || q.exempt || !q.selects {
		return
	}
	r := t.runs.of(q.learned)
	interrupted := r.sent+r.served > 0 && r.epoch != t.cache.Epoch()
	if r.epoch = t.cache.Epoch(); r.pattern != nil {
		r.pattern.Counts[stats.Statements].Add(1)
		r.pattern.Counts[stats.Sent].Add(1)
	}
	if r.sent++; q.forecast.Hit {
		t.noteForecast(ctx, q, r)
		return
	}
	if q.why == stats.NoList && t.inShortList(q) {
		r.short++
	}
	direct := r.sent - r.foreseen
	if direct < minLoop || direct <= r.served {
		return
	}
	if why := t.reason(q, r, interrupted); why != stats.NoList || direct-r.short >= maxLearning {
		t.shared.noteUnbatched(ctx, t.shared.patternOf(r, nil), direct-r.unbatched, why)
		r.unbatched = direct
	} else if !r.listless && direct-r.short >= minLoop {
		if r.listless = true; t.shared.stats.Find(idOf(r.statement, nil)) == nil {
			r.caller = stats.FindCaller()
		}
	}
}

// inShortList reports whether a call's arguments, or else one of its literals, stand in a list too short for a block.
func (t *transaction) inShortList(q *call) bool {
	if len(q.args) == 0 {
		return slices.ContainsFunc(q.Literals, func(l sqltext.Literal) bool { return t.cache.InShortList(l.Value) })
	}
	return !slices.ContainsFunc(q.args, func(arg driver.NamedValue) bool { return !t.cache.InShortList(arg.Value) })
}

// endRuns reports the short loops that never found a list.
func (t *transaction) endRuns() {
	if t.runs == nil {
		return
	}
	for i := range t.runs.used {
		if r := &t.runs.slots[i]; r.listless && r.served == 0 && r.sent > r.unbatched {
			t.shared.noteUnbatched(t.ctx, t.shared.patternOf(r, nil), r.sent-r.unbatched, stats.NoList)
			r.unbatched = r.sent
		}
	}
}

func (s *Shared) noteUnbatched(ctx context.Context, p *stats.Pattern, n int, why stats.Reason) {
	s.stats.Add(p, stats.Unbatched, n)
	s.emit(ctx, p, stats.Event{Kind: stats.FallbackEvent, Reason: why, News: p.SetReason(why)})
}

// reason names the first thing that would have to change for a call to be batched.
func (t *transaction) reason(q *call, r *run, interrupted bool) stats.Reason {
	switch {
	case t.shared.off || t.shared.dialect.Portable || t.shared.limits.MaxLists == 0 || q.settings.Strategy == model.None:
		return stats.Off
	case !q.Read && sqltext.Locks(t.shared.dialect.Syntax, q.from.SQL):
		return stats.Locking
	case t.verdictOn(q) == catalog.Impure:
		return stats.Volatile
	case t.stopped:
		return stats.NoTransaction
	case interrupted && r.setback == 0:
		return stats.Write
	case r.setback != 0 && (q.why == stats.Unused || q.why == 0):
		return r.setback
	case q.why != 0:
		return q.why
	case len(q.args) == 0 && q.Literals == nil:
		return stats.NoList
	default:
		return stats.Unsupported
	}
}

// Listed implements [readahead.Observer].
func (t *transaction) Listed(s *readahead.Statement, rows int) {
	t.shared.emit(t.ctx, nil, stats.Event{Kind: stats.ListEvent, ID: idOf(s, nil), Rows: rows})
}

// Discarded implements [readahead.Observer].
func (t *transaction) Discarded(b readahead.Report, early bool) {
	counts := &t.shared.stats
	p := counts.Find(idOf(b.Statement, b.Source))
	if counts.Add(p, stats.RowsUnused, b.Unused); early {
		counts.Add(p, stats.Invalidations, 1)
		t.shared.emit(t.ctx, p, stats.Event{Kind: stats.InvalidationEvent, Rows: b.Unused})
	}
}
