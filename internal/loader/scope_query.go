package loader

import (
	"context"
	"database/sql/driver"

	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/unit"
)

// queryInScope consults the scope under its lock. The program's own statement
// is sent, and its rows are read, without it.
func (s *Session) queryInScope(
	ctx context.Context, c *scopeCache, from unit.Statement, p Protocol, send func() (driver.Rows, error),
) (driver.Rows, error) {
	if s.manual || s.lent != nil && s.shared.dialect.OneResultAtATime || !c.lock(ctx) {
		own := s.alone(ctx)
		own.outer = c
		return own.query(ctx, from, p, send)
	}
	q := &s.scopeCall
	answer, err := c.consult(ctx, s, q, from, p)
	defer func() { *q = call{} }() // the connection keeps no argument
	if err != nil {
		return nil, err
	}
	if answer != nil && !answer.Header().DriverScans && !s.shared.announces(q.statement) {
		s.noteUnsent(q)
		return s.newServed(answer, nil), nil
	}
	own := s.alone(ctx)
	own.outer, own.listsInOuter = c, true
	hook := own.announcer(ctx, q)
	if answer != nil {
		return own.serve(ctx, q, answer, hook), nil
	}
	return own.forward(ctx, q, hook, send)
}

// consult sets q, and returns its answer if the scope has or can load one. It ends the lock.
func (c *scopeCache) consult(ctx context.Context, s *Session, q *call, from unit.Statement, p Protocol) (*readahead.Answer, error) {
	defer c.unlock()
	t := &c.work
	t.Session, t.ctx = s, ctx
	if err := t.startCall(ctx, q, from, p); err != nil {
		return nil, err
	}
	if !q.untouched && (q.bound != nil || q.shape != nil) {
		t.claimScope(ctx)
	}
	answer, err := t.answer(ctx, q)
	if answer != nil {
		answer = answer.Detach()
	}
	return answer, err
}
