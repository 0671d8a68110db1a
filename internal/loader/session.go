package loader

import (
	"context"
	"database/sql/driver"
	"time"

	"github.com/cmpsql/cmpsql/internal/catalog"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// A Session stands between a program and one real connection. Each method
// takes a function, send, that passes the program's call on untouched.
type Session struct {
	shared  *Shared
	conn    driver.Conn
	catalog *catalog.Catalog
	tx      *transaction // nil outside one, and always without a dialect
}

// NewSession returns the session for a real connection.
func (s *Shared) NewSession(conn driver.Conn) *Session {
	return &Session{shared: s, conn: conn, catalog: catalog.New(s.dialect)}
}

// Begin starts a transaction.
func (s *Session) Begin(ctx context.Context, send func() error) error {
	if s.tx != nil {
		// A second one on the same sql.Conn shares the database's with the first.
		s.Expose()
		s.tx.stop()
		return send()
	}
	err := send()
	if err == nil && s.shared.dialect != nil {
		s.tx = &transaction{Session: s, cache: readahead.New(s.shared.limits, time.Now)}
		s.tx.expires, _ = ctx.Deadline()
	}
	return err
}

// End commits or rolls back. Nothing that was read outlives it.
func (s *Session) End(send func() error) error {
	t := s.tx
	if t == nil {
		return send()
	}
	s.tx = nil
	t.stop()
	err := send()
	if t.changedSchema {
		// Only now do other connections see the change, or this one its undoing.
		s.shared.schemaVersion.Add(1)
	}
	return err
}

// Query answers a query from memory, with a block, or through send.
func (s *Session) Query(
	ctx context.Context, query string, args []driver.NamedValue, send func() (driver.Rows, error),
) (driver.Rows, error) {
	if s.tx != nil {
		return s.tx.query(ctx, query, args, send)
	}
	defer s.ranOutside(query)
	return send()
}

// Exec runs a statement that returns no rows.
func (s *Session) Exec(ctx context.Context, query string, send func() (driver.Result, error)) (driver.Result, error) {
	t := s.tx
	if t == nil {
		defer s.ranOutside(query)
		return send()
	}
	if err := t.freeConnection(); err != nil {
		return nil, err
	}
	t.barrier(ctx, sqltext.EffectsOf(s.shared.dialect.Syntax, query))
	result, err := send()
	t.noteError(err)
	return result, err
}

// Prepare prepares a statement.
func (s *Session) Prepare(ctx context.Context, query string, send func() (driver.Stmt, error)) (driver.Stmt, error) {
	t := s.tx
	if t == nil {
		return send()
	}
	if err := t.freeConnection(); err != nil {
		return nil, err
	}
	// Preparing is enough to start a COPY, or to run some PRAGMAs.
	if !s.shared.statement(query).Read {
		t.barrier(ctx, 0)
	}
	stmt, err := send()
	t.noteUse()
	t.noteError(err)
	return stmt, err
}

// Use makes a call that needs the connection and runs no SQL.
func (s *Session) Use(send func() error) error {
	t := s.tx
	if t == nil {
		return send()
	}
	// The call cannot be refused, as it may free a resource; the driver will say if it minds.
	_ = t.freeConnection()
	err := send()
	t.noteError(err)
	return err
}

// Expose says that the program is about to use the real connection unseen.
func (s *Session) Expose() {
	if t := s.tx; t != nil {
		// If rows stay open, the program hears of it from the driver.
		_ = t.freeConnection()
		t.barrier(context.Background(), 0)
		t.doubtful = s.shared.dialect.ErrorMayRollBack
	}
	s.catalog = catalog.New(s.shared.dialect)
}

// ranOutside notes a statement that ran with no *sql.Tx. A COMMIT counts,
// as it may publish DDL from a transaction that the program began itself.
func (s *Session) ranOutside(query string) {
	d := s.shared.dialect
	if d != nil && sqltext.EffectsOf(d.Syntax, query).Has(sqltext.ChangesSchema|sqltext.EndsTransaction) {
		s.shared.schemaVersion.Add(1)
	}
}
