package loader

import (
	"context"
	"database/sql/driver"
	"io"

	"github.com/cmpsql/cmpsql/internal/catalog"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/sqltext"
	"github.com/cmpsql/cmpsql/internal/stats"
	"github.com/cmpsql/cmpsql/internal/unit"
)

// This is what happens with no *sql.Tx. Statements go straight through unless
// a scope, a hook or an entity cache has to hear of them.

func (s *Session) passesOutside(ctx context.Context, query string) bool {
	shared := s.shared
	return shared.scopeOf(ctx) == nil && shared.scopes.Load() == 0 && s.unsent.statement == nil && s.skipped.statement == nil &&
		!shared.units.Caches() && (!shared.units.Hooked() || !shared.announces(shared.statement(query)))
}

func (s *Session) passedOutside(ctx context.Context, query string, rows driver.Rows, err error) (driver.Rows, error) {
	shared := s.shared
	switch s.shown = ""; {
	case isSkip(err):
		s.ranOutside(query)
	case s.repeats.goesOn(query, ctx.Done()):
		shared.stats.Add(s.repeats.steady.pattern, stats.Looped, 1)
	default:
		shared.countSent()
		s.noteOutside(ctx, query)
		s.ranOutside(query)
	}
	if shared.noteWrite(); err != nil || !shared.scoped() {
		return rows, err
	}
	w := &s.watched
	if w.live != nil {
		w = new(watched)
	}
	w.live, w.session = rows, s
	s.results++
	if rowset.DriverScans(rows) {
		return scanWatched(w), nil
	}
	return w, nil
}

func (s *Session) queryOutside(
	ctx context.Context, from unit.Statement, p Protocol, send func() (driver.Rows, error),
) (driver.Rows, error) {
	defer s.ranOutside(from.SQL)
	if c := s.shared.scopeOf(ctx); c != nil {
		return s.queryInScope(ctx, c, from, p, send)
	}
	rows, err := s.alone(ctx).query(ctx, from, p, send)
	if err == nil {
		s.noteOutside(ctx, from.SQL)
	}
	return rows, err
}

// alone returns the transaction for one call.
func (s *Session) alone(ctx context.Context) *transaction {
	limits := readahead.Limits{MaxMemory: s.shared.limits.MaxMemory}
	t := &transaction{Session: s, shared: s.shared, cache: readahead.New(limits, now, nil), alone: true, stopped: true}
	t.ctx, t.args.At = ctx, now()
	t.entities()
	return t
}

// ranOutside notes a statement that ran with no *sql.Tx. A COMMIT counts,
// as it may publish DDL from a transaction that the program began itself.
func (s *Session) ranOutside(query string) {
	if s.shared.dialect == nil || s.isInert(query) {
		return
	}
	syntax := s.shared.dialect.Syntax
	effects := sqltext.EffectsOf(syntax, query)
	if effects.Has(sqltext.ChangesSchema | sqltext.EndsTransaction) {
		s.shared.schemaVersion.Add(1)
	}
	if s.noteSettings(query, effects); sqltext.MaySet(syntax, query) {
		s.catalog = catalog.New(s.shared.dialect)
	}
	if sqltext.MayPersonalize(syntax, query) {
		s.personalize()
	}
	s.manual = sqltext.InTransactionAfter(syntax, query, s.manual)
}

// mindsPurity reports whether to ask if a statement with no *sql.Tx is a pure
// read. Any other drops every scope's answers.
func (t *transaction) mindsPurity(verdict catalog.Verdict) bool {
	return verdict == catalog.Unknown && t.alone && !t.manual && t.shared.mode != Observe && t.shared.scopes.Load() > 0
}

var (
	_ typedRows                = (*watched)(nil)
	_ driver.RowsNextResultSet = (*watched)(nil)
)

// watched is the result of a query that began with no scope open. It may be
// a write, and one may have opened by the time that it ends.
type watched struct {
	columnTypes
	session *Session
}

func (w *watched) Columns() []string { return w.live.Columns() }

func (w *watched) Next(dest []driver.Value) error { return w.live.Next(dest) }

func (w *watched) HasNextResultSet() bool {
	sets, ok := w.live.(driver.RowsNextResultSet)
	return ok && sets.HasNextResultSet()
}

func (w *watched) NextResultSet() error {
	if sets, ok := w.live.(driver.RowsNextResultSet); ok {
		return sets.NextResultSet()
	}
	return io.EOF
}

func (w *watched) Close() error {
	err := w.live.Close()
	w.live = nil
	w.session.results--
	w.session.shared.noteWrite()
	return err
}
