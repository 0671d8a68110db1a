package loader

import (
	"context"
	"database/sql/driver"

	"github.com/cmpsql/cmpsql/internal/catalog"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/sqltext"
	"github.com/cmpsql/cmpsql/internal/unit"
)

// This is what happens with no *sql.Tx. Statements go straight through unless
// a scope, a hook or an entity cache has to hear of them.

// passesWatched is PassesQuery while a scope is open, or with a hook or an entity cache.
func (s *Session) passesWatched(ctx context.Context, query string, args []driver.NamedValue) bool {
	shared := s.shared
	switch {
	case shared.units.Caches(), shared.units.Hooked() && shared.announces(s.recent.statement(shared, query)), shared.scopeOf(ctx) != nil:
		return false
	case shared.scopes.Load() == 0:
		return true
	}
	// Only a pure read leaves the scopes their answers, and the catalog may have to be asked.
	f := s.passing
	if !s.catalog.Honours(f.lease, shared.schemaVersion.Load()) && !s.judgeFamiliar(f, query) {
		return false
	}
	s.pure = f.pure && (shared.syntax != sqltext.Postgres || !rewritesQuery(args))
	return true
}

// judgeFamiliar sets f.pure for a query, or reports false if the catalog cannot say yet.
func (s *Session) judgeFamiliar(f *familiar, query string) bool {
	lease, st := s.catalog.Lease(s.shared.schemaVersion.Load(), now), s.recent.statement(s.shared, query)
	verdict, _ := s.catalog.Judge(st.Statement)
	f.pure, f.lease = verdict == catalog.Pure, nil
	if verdict == catalog.Unknown {
		return false
	}
	// A gap may be in a name, and then the verdict is for this text alone.
	if !st.Read || st.Tolerates(s.shared.syntax, query, &f.gaps) {
		f.lease = lease
	}
	return true
}

func (s *Session) queryOutside(
	ctx context.Context, from unit.Statement, p Protocol, send func() (driver.Rows, error),
) (rows driver.Rows, err error) {
	defer func() { s.ranOutside(from.SQL, err) }()
	if c := s.shared.scopeOf(ctx); c != nil {
		return s.queryInScope(ctx, c, from, p, send)
	}
	rows, err = s.alone(ctx).query(ctx, from, p, send)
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
func (s *Session) ranOutside(query string, err error) {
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
	s.manual = sqltext.InTransactionAfter(syntax, query, s.manual) || s.manual && s.mayStayOpen(err)
}

// mayStayOpen takes the outcome of a COMMIT. A deferred foreign key fails SQLite's, and ends nothing.
func (s *Session) mayStayOpen(err error) bool {
	return err != nil && s.shared.dialect != nil && s.shared.dialect.ErrorMayRollBack
}

// isInert reports a text that leaves the schema, the session and the transaction as they are.
func (s *Session) isInert(text string) bool { return s.familiar(text).OnlyRows }

// mindsPurity reports whether to ask if a statement with no *sql.Tx is a pure
// read. Any other drops every scope's answers.
func (t *transaction) mindsPurity(verdict catalog.Verdict) bool {
	return verdict == catalog.Unknown && t.alone && !t.manual && t.shared.mode != Observe && t.shared.scopes.Load() > 0
}
