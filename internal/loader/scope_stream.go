package loader

import (
	"context"
	"database/sql/driver"
	"sync"
	"time"

	"github.com/cmpsql/cmpsql/internal/rowset"
)

const (
	// backlogShare is the part of a scope's memory that is for rows read early.
	backlogShare = 4
	// maxPull is how long a list that is slow to give its rows is read early for.
	maxPull = 100 * time.Millisecond
)

// A loan lets the lookups of a scope read on in a list that is streaming on
// another connection. database/sql does not lock that connection for them, so
// the stream does. A lookup holds the scope's lock, and so only tries this one.
type loan struct {
	mu      sync.Mutex
	ctx     context.Context // the query's
	scope   *scopeCache
	revoked bool // the connection has other work
	pulling bool // by a lookup, which holds the scope's lock
	spent   time.Duration
}

// lock precedes any use of the driver's rows. l may be nil.
func (l *loan) lock() {
	if l != nil {
		l.mu.Lock()
	}
}

func (l *loan) unlock() {
	if l != nil {
		l.mu.Unlock()
	}
}

// revokeLoan precedes anything else that the program does on the connection.
func (s *Session) revokeLoan() {
	if s.lent != nil {
		s.lent.revoke()
	}
}

func (l *loan) revoke() {
	l.lock()
	defer l.unlock()
	l.revoked = true
}

// listInScope starts the stream's list in a scope.
func (s *stream) listInScope(ctx context.Context, c *scopeCache, q *call, started time.Time, pure bool) {
	if !c.lock(ctx) {
		return
	}
	defer c.unlock()
	s.loan = &loan{ctx: ctx, scope: c}
	s.list = q.newList(c.work.cache, started, s.live.Columns)
	if !pure || s.tx.results > 1 { // the program reads other rows on this connection with no lock of ours
		return
	}
	if s.tx.lent = s.loan; !s.tx.shared.dialect.OneResultAtATime {
		s.startPeek(ctx, q.args, time.Since(started))
	}
	s.list.OneMoment, s.list.More = true, s
}

// withList calls use under the lock of the list's scope, if it has one.
// If that cannot be had, the stream does without its list from then on.
func (s *stream) withList(use func()) {
	switch l := s.loan; {
	case s.list == nil:
	case l == nil || l.pulling:
		use()
	case l.scope.lock(l.ctx):
		defer l.scope.unlock()
		use()
	default:
		s.list, l.revoked = nil, true
	}
}

func (s *stream) deliverInScope(row []driver.Value) {
	s.withList(func() {
		// A lookup that found the stream busy has given up on it.
		if s.list.Deliver(s.fetched, row); s.list.More == nil && s.list.OneMoment {
			s.list.More = s
		}
	})
}

// Extend implements [readahead.Extender] for a lookup in the stream's scope.
func (s *stream) Extend() bool {
	l := s.loan
	if !l.mu.TryLock() {
		return false
	}
	defer l.unlock()
	if l.revoked || s.list == nil || l.spent > maxPull {
		return false
	}
	l.pulling = true
	defer func(start time.Time) { l.pulling, l.spent = false, l.spent+time.Since(start) }(time.Now())
	if s.peek.stream != nil {
		return s.peek.Extend()
	}
	before := s.fetched
	return s.spillRow() && s.fetched > before
}

// reserve claims memory for a row that is read early.
func (s *stream) reserve(row []driver.Value) bool {
	size := rowset.SizeOfRow(row)
	if l := s.loan; l == nil {
		if !s.tx.cache.Reserve(size) {
			return false
		}
	} else if l.scope.backlog.Add(size) > s.tx.shared.limits.MaxMemory/backlogShare {
		l.scope.backlog.Add(-size)
		return false
	}
	s.reserved += size
	return true
}

func (s *stream) release(size int64) {
	if s.reserved -= size; s.loan == nil {
		s.tx.cache.Release(size)
	} else {
		s.loan.scope.backlog.Add(-size)
	}
}
