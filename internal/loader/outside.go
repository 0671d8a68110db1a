package loader

import (
	"context"
	"database/sql/driver"
	"errors"
	"io"

	"github.com/cmpsql/cmpsql/internal/catalog"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/sqltext"
	"github.com/cmpsql/cmpsql/internal/unit"
)

// This is what happens with no *sql.Tx. Statements go straight through unless
// a scope, a hook or an entity cache has to hear of them.

func (s *Session) queryOutside(
	ctx context.Context, from unit.Statement, p Protocol, send func() (driver.Rows, error),
) (driver.Rows, error) {
	shared := s.shared
	defer s.ranOutside(from.SQL)
	if c := shared.scopeOf(ctx); c != nil {
		return s.queryInScope(ctx, c, from, p, send)
	}
	if shared.scopes.Load() > 0 || s.unsent.statement != nil || s.skipped.statement != nil ||
		shared.units.Caches() || shared.units.Hooked() && shared.announces(shared.statement(from.SQL)) {
		rows, err := s.alone(ctx).query(ctx, from, p, send)
		if err == nil {
			s.noteOutside(ctx, from.SQL)
		}
		return rows, err
	}
	s.shown = ""
	rows, err := send()
	if !errors.Is(err, driver.ErrSkip) {
		shared.countSent()
		s.noteOutside(ctx, from.SQL)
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

func (s *Session) execOutside(ctx context.Context, query string, send func() (driver.Result, error)) (driver.Result, error) {
	defer s.ranOutside(query)
	if s.shared.units.Caches() || s.unsent.statement != nil {
		return s.alone(ctx).exec(ctx, unit.Statement{SQL: query}, send)
	}
	s.shown = ""
	defer s.shared.noteWrite()
	return s.shared.sendExec(send)
}

// alone returns the transaction for one call.
func (s *Session) alone(ctx context.Context) *transaction {
	limits := readahead.Limits{MaxMemory: s.shared.limits.MaxMemory}
	t := &transaction{Session: s, shared: s.shared, cache: readahead.New(limits, now, nil), ctx: ctx, alone: true, stopped: true}
	t.args.At = now()
	t.entities()
	return t
}

// ranOutside notes a statement that ran with no *sql.Tx. A COMMIT counts,
// as it may publish DDL from a transaction that the program began itself.
func (s *Session) ranOutside(query string) {
	if s.shared.dialect == nil || query == s.inert {
		return
	}
	syntax := s.shared.dialect.Syntax
	effects := sqltext.EffectsOf(syntax, query)
	if effects.Has(sqltext.ChangesSchema | sqltext.EndsTransaction) {
		s.shared.schemaVersion.Add(1)
	}
	sets := sqltext.MaySet(syntax, query)
	if s.noteSettings(query, effects); sets {
		s.catalog = catalog.New(s.shared.dialect)
	}
	if sqltext.MayPersonalize(syntax, query) {
		s.personalize()
	}
	s.manual = sqltext.InTransactionAfter(syntax, query, s.manual)
	if effects == 0 && !sets && len(query) <= maxCachedText && sqltext.Selects(syntax, query) {
		s.inert = query
	}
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
