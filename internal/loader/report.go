package loader

import (
	"context"
	"database/sql/driver"
	"slices"

	"github.com/cmpsql/cmpsql/internal/catalog"
	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/sqltext"
	"github.com/cmpsql/cmpsql/internal/stats"
)

// patternOf returns the pattern of a run whose keys come from source, which may be nil.
func (s *Shared) patternOf(r *run, source *readahead.Statement) *stats.Pattern {
	if r.pattern != nil && (source == nil || source == r.source) {
		return r.pattern
	}
	p := s.stats.Pattern(idOf(r.statement, source), r.caller)
	if r.pattern == nil { // the totals have had these
		p.Counts[stats.Direct].Add(int64(r.sent))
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
func (s *Shared) countSent() { s.stats.Add(nil, stats.Direct, 1) }

func (s *Shared) sendExec(send func() (driver.Result, error)) (driver.Result, error) {
	result, err := send()
	if !isSkip(err) {
		s.countSent()
	}
	return result, err
}

// noteServed counts a call that has an answer.
func (t *transaction) noteServed(ctx context.Context, q *call, answer *readahead.Answer) {
	r, counts := t.runs.of(q.learned), &t.shared.stats
	q.pattern = t.shared.patternOf(r, answer.Source())
	r.served, r.epoch = r.served+1, t.cache.Epoch()
	if q.loaded {
		counts.Add(q.pattern, stats.Statements, 1)
		return
	}
	t.hits++
	if counts.Add(q.pattern, stats.Served, 1); t.shared.listener != nil {
		t.shared.emit(ctx, q.pattern, stats.Event{Kind: stats.HitEvent, Rows: len(answer.Rows)})
	}
}

// noteBlock counts a block that has been sent for a call. failure is 0 if it was loaded.
func (t *transaction) noteBlock(ctx context.Context, q *call, b readahead.Report, failure stats.Reason) {
	r, counts := t.runs.of(q.learned), &t.shared.stats
	p := t.shared.patternOf(r, b.Source)
	t.blocks++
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

// noteDirect counts a call that has no answer towards its loop.
func (t *transaction) noteDirect(ctx context.Context, q *call) {
	if q.again || q.exempt || !q.selects {
		return
	}
	r := t.runs.of(q.learned)
	r.shape = q.shape
	interrupted := r.sent+r.served > 0 && r.epoch != t.cache.Epoch()
	if r.noteSent(t.cache.Epoch()); q.forecast.Hit {
		t.noteForecast(ctx, q, r)
		return
	}
	if q.why == stats.NoList && inShortList(q.statement, q.args, t.cache.InShortList) {
		r.short++
	}
	if r.looping() {
		t.shared.noteLoop(ctx, r, t.reason(q, r, interrupted))
	}
}

// noteLoop follows a call of a loop that is not batched. One with no list gets time to find it.
func (s *Shared) noteLoop(ctx context.Context, r *run, why stats.Reason) {
	if direct := r.direct(); why != stats.NoList || direct-r.short >= maxLearning {
		s.noteUnbatched(ctx, s.patternOf(r, nil), direct-r.unbatched, why)
		r.unbatched = direct
	} else if !r.listless && direct-r.short >= minLoop {
		if r.listless = true; s.stats.Find(idOf(r.statement, nil)) == nil {
			r.caller = stats.FindCaller()
		}
	}
}

// inShortList reports whether a call's arguments, or else one of its literals, stand in a list too short for a block.
func inShortList(st *statement, args []driver.NamedValue, listed func(driver.Value) bool) bool {
	if len(args) == 0 {
		return slices.ContainsFunc(st.Literals, func(l sqltext.Literal) bool { return listed(l.Value) })
	}
	return !slices.ContainsFunc(args, func(arg driver.NamedValue) bool { return !listed(arg.Value) })
}

// endRuns reports the short loops that never found a list. rs may be nil.
func (s *Shared) endRuns(ctx context.Context, rs *runs) {
	if rs == nil {
		return
	}
	for i := range rs.used {
		if r := &rs.slots[i]; r.listless && r.served == 0 && r.sent > r.unbatched {
			s.noteUnbatched(ctx, s.patternOf(r, nil), r.sent-r.unbatched, stats.NoList)
			r.unbatched = r.sent
		}
	}
}

func (s *Shared) noteUnbatched(ctx context.Context, p *stats.Pattern, n int, why stats.Reason) {
	s.stats.Add(p, stats.Unbatched, n)
	if news := p.SetReason(why); s.listener != nil {
		s.emit(ctx, p, stats.Event{Kind: stats.FallbackEvent, Reason: why, News: news})
	}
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
func (t *transaction) Listed(s *readahead.Statement, rows int) { t.shared.noteList(t.ctx, s, rows) }

func (s *Shared) noteList(ctx context.Context, source *readahead.Statement, rows int) {
	if s.listener != nil {
		s.emit(ctx, nil, stats.Event{Kind: stats.ListEvent, ID: idOf(source, nil), Rows: rows})
	}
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
