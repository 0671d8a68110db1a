package loader

import (
	"context"
	"database/sql"
	"database/sql/driver"

	"github.com/cmpsql/cmpsql/internal/catalog"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/sqltext"
	"github.com/cmpsql/cmpsql/internal/unit"
)

// A Session stands between a program and one real connection. Each method
// takes a function, send, that passes the program's call on untouched.
type Session struct {
	// What every statement reads comes first, to share lines of the processor's cache.
	shared  *Shared
	tx      *transaction // nil outside one, while it is quiet, and always without a dialect
	lent    *loan        // of its open rows, to a scope
	results int          // how many the driver has open
	passing *familiar    // the query that is passing, with no transaction
	pure    bool         // it is a pure read
	pinned  bool         // see [sessionIdentity.snapshot]
	unsent  unsent
	watched watched // for reuse
	sessionIdentity
	skipped skipped
	quiet   quiet

	conn     driver.Conn
	catalog  *catalog.Catalog
	settings sessionLevel
	parsing
	txRuns    runs // of its transaction
	repeats   repeats
	recent    recent
	familiars familiars
	stranger  familiar // for a text that is too long for those
	spare     spare

	// For scopes:
	manual    bool // it may be in a transaction that the program began with SQL
	scopeCall call // for reuse
}

// NewSession returns the session for a real connection.
func (s *Shared) NewSession(conn driver.Conn) *Session {
	return &Session{
		shared: s, conn: conn, catalog: catalog.New(s.dialect),
		quiet:           quiet{notes: readahead.NewNotes(s.limits), compiled: compiled{conn: conn}},
		sessionIdentity: sessionIdentity{own: s.newIdentity()},
	}
}

// Begin starts a transaction.
func (s *Session) Begin(ctx context.Context, opts driver.TxOptions, send func() error) error {
	if s.revokeLoan(); s.awake() != nil {
		// A second one on the same sql.Conn shares the database's with the first.
		s.Expose()
		s.tx.stop()
		return send()
	}
	if s.shared.dialect == nil {
		return send()
	}
	b := beginning{ctx: ctx, level: sql.IsolationLevel(opts.Isolation), began: now(), schemaVersion: s.shared.schemaVersion.Load()}
	b.levelUnknown = s.settings.nextUnknown && b.level == sql.LevelDefault
	var t *transaction
	if outer := s.shared.scopeOf(ctx); outer != nil || !s.shared.beginsQuietly() || s.unsent.statement != nil {
		if t = s.newTransaction(b, outer); s.shared.units.Caches() {
			t.entities()
		}
	}
	if err := send(); err != nil {
		return err
	}
	if s.tx, s.txRuns.used, s.settings.nextUnknown = t, 0, false; t == nil {
		s.quiet.on, s.quiet.beginning, s.quiet.notes.Thrift, s.skipped = true, b, s.shared.thrift.Load(), skipped{}
	}
	return nil
}

func (s *Session) newTransaction(b beginning, outer *scopeCache) *transaction {
	t := &transaction{Session: s, shared: s.shared, beginning: b, runs: &s.txRuns, outer: outer}
	t.cache, t.args.At = readahead.New(s.shared.limits, now, t), b.began
	return t
}

// Commit writes entities' changes back and commits. If they cannot be
// written, it rolls back instead.
func (s *Session) Commit(commit, rollback func() error) error {
	t := s.tx
	if t != nil {
		if err := t.unit.Finish(t.ctx); err != nil {
			_ = s.End(rollback) // the write's error is the one to report
			return err
		}
	}
	defer s.shared.noteWrite()
	return s.End(func() error {
		err := commit()
		if s.manual = s.mayStayOpen(err); t != nil && err != nil {
			t.noteOutcome(err)
		}
		return err
	})
}

// End commits or rolls back. Nothing that was read ahead outlives it.
func (s *Session) End(send func() error) error {
	if q := &s.quiet; q.on && q.open == nil {
		if s.shared.endRuns(q.ctx, &s.txRuns); s.shared.mapping != nil {
			s.noteQuietGain()
		}
		s.manual = false
		q.end()
	}
	t := s.awake()
	if t == nil {
		return send()
	}
	s.tx, s.unsent, s.manual = nil, unsent{}, false
	t.stop()
	t.noteGain()
	defer t.unit.Ending()()
	err := send()
	if t.askedCatalog {
		s.catalog.Backdate(t.began) // a snapshot shows it as it was then
	}
	if t.changedSettings {
		s.catalog.ForgetTables()
	}
	if t.changedSchema {
		// Only now do other connections see the change, or this one its undoing.
		s.shared.schemaVersion.Add(1)
	}
	return err
}

// Query answers a query that does not pass: from memory, with a block, or through send.
func (s *Session) Query(
	ctx context.Context, query string, args []driver.NamedValue, p Protocol, send func() (driver.Rows, error),
) (driver.Rows, error) {
	from := unit.Statement{SQL: query, Args: args}
	if s.revokeLoan(); s.awake() == nil {
		return s.queryOutside(ctx, from, p, send)
	}
	defer s.tx.outer.spoil()
	return s.tx.query(ctx, from, p, send)
}

// Exec runs a statement that does not pass, or the work of an entity helper.
func (s *Session) Exec(ctx context.Context, query string, send func() (driver.Result, error)) (_ driver.Result, err error) {
	t := s.awake()
	if unit.Requested(ctx, query) {
		if t == nil {
			t = s.alone(ctx)
			t.outer = s.shared.scopeOf(ctx)
		}
		return driver.ResultNoRows, t.entities().Serve(ctx)
	}
	if t == nil {
		defer func() { s.ranOutside(query, err) }()
		t = s.alone(ctx)
	}
	return t.exec(ctx, unit.Statement{SQL: query}, send)
}

// Prepare prepares a statement.
func (s *Session) Prepare(ctx context.Context, query string, send func() (driver.Stmt, error)) (driver.Stmt, error) {
	if s.revokeLoan(); s.quiet.on && s.quiet.open == nil && (s.recent.statement(s.shared, query).Read || s.isInert(query)) {
		stmt, err := send()
		s.noteQuietError(err)
		return stmt, err
	}
	t := s.awake()
	if t == nil {
		return send()
	}
	if err := t.freeConnection(); err != nil {
		return nil, err
	}
	// Preparing is enough to start a COPY, or to run some PRAGMAs.
	if !s.shared.statement(query).Read {
		if err := t.writeBack(ctx, unit.Statement{SQL: query}); err != nil {
			return nil, err
		}
		if t.barrier(0); t.unit != nil && sqltext.Copies(s.shared.dialect.Syntax, query) {
			t.copying = query
		}
	}
	stmt, err := send()
	t.noteUse()
	t.noteError(err)
	if err != nil {
		return nil, t.cause(err)
	}
	return stmt, nil
}

// Use makes a call that needs the connection and runs no SQL.
func (s *Session) Use(send func() error) error {
	if s.revokeLoan(); s.quiet.on && s.quiet.open == nil {
		err := send()
		s.noteQuietError(err)
		return err
	}
	t := s.awake()
	if t == nil {
		return send()
	}
	if t.copying != "" {
		t.copying = ""
		t.unit.Forget()
	}
	// The call cannot be refused, as it may free a resource; the driver will say if it minds.
	_ = t.freeConnection()
	err := send()
	t.noteError(err)
	return err
}

// Expose says that the program is about to use the real connection unseen.
func (s *Session) Expose() {
	s.revokeLoan()
	s.personalize()
	if d := s.shared.dialect; d != nil && d.ChangesReading != nil {
		s.reading++
	}
	s.shared.noteWrite()
	if t := s.awake(); t != nil {
		// If rows stay open, the program hears of it from the driver.
		_ = t.freeConnection()
		_ = t.unit.Flush(t.ctx) // a change that fails stays, and fails the commit
		t.mayWrite(unit.Statement{}, 0)(true)
		t.doubtful = s.shared.dialect.ErrorMayRollBack
		t.levelUnknown = true
	} else if s.shared.units.Caches() {
		s.alone(context.Background()).unit.Writing()()
	}
	s.catalog, s.settings = catalog.New(s.shared.dialect), sessionLevel{nextUnknown: true}
}
