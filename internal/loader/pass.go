package loader

import (
	"context"
	"database/sql/driver"

	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/stats"
	"github.com/cmpsql/cmpsql/internal/unit"
)

// Most statements need nothing done before they are sent. The caller sends those
// itself, between two calls here: after a driver's deep work the processor
// mispredicts each return, so every frame of ours above it would show on SQLite.

// PassesQuery reports whether the caller is to send a query and then call
// [Session.PassedQuery]. If not, it calls [Session.Query].
func (s *Session) PassesQuery(ctx context.Context, query string, args []driver.NamedValue) bool {
	switch s.revokeLoan(); {
	case s.quiet.on:
		return s.passesQuietly(ctx, query, args)
	case s.tx != nil, s.unsent.statement != nil, s.skipped.statement != nil:
		return false
	default:
		s.pure, s.passing = false, s.familiar(query)
		return !s.shared.minding && openScopes.Load() == 0 || s.passesWatched(ctx, query, args)
	}
}

// PassedQuery takes the driver's outcome, and returns the program's.
func (s *Session) PassedQuery(ctx context.Context, query string, rows driver.Rows, err error) (driver.Rows, error) {
	if s.quiet.on {
		return s.passedQuietly(ctx, rows, err)
	}
	shared, f := s.shared, s.passing
	if !isSkip(err) {
		r := s.repeats.add(query, f, ctx.Done(), now)
		if r.pattern != nil && shared.listener == nil {
			shared.stats.Add(r.pattern, stats.Looped, 1) // half the atomic additions of the other way
		} else if shared.countSent(); r.count >= minLoop {
			shared.noteRepeat(ctx, r, query)
		}
	}
	if !f.OnlyRows {
		s.ranOutside(query, err)
	}
	if !s.pure {
		s.shown = ""
		shared.noteWrite()
	}
	if err != nil || !shared.scoped {
		return rows, err
	}
	w := &s.watched
	if w.live != nil {
		w = new(watched)
	}
	w.live, w.session, w.pure = rows, s, s.pure
	s.results++
	if rowset.DriverScans(rows) {
		return scanWatched(w), nil
	}
	return w, nil
}

// PassesExec is [Session.PassesQuery] for a statement that returns no rows.
func (s *Session) PassesExec(ctx context.Context, query string) bool {
	switch s.revokeLoan(); {
	case s.tx != nil || unit.Requested(ctx, query):
		return false
	case s.quiet.on:
		return s.quiet.open == nil && s.isInert(query)
	default:
		return !s.shared.units.Caches() && s.unsent.statement == nil
	}
}

// PassedExec takes the driver's error.
func (s *Session) PassedExec(query string, err error) {
	if s.shown = ""; !isSkip(err) {
		s.shared.countSent()
	}
	if s.shared.noteWrite(); s.quiet.on {
		s.quiet.writes++
		s.noteQuietError(err)
	} else {
		s.ranOutside(query, err)
	}
}
