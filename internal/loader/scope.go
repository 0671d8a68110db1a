package loader

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cmpsql/cmpsql/internal/readahead"
)

// maxWait bounds how long a call waits for another goroutine's block. That may
// be stuck behind a lock which the waiter is about to release.
const maxWait = time.Second

// A Scope is read-ahead with no transaction. It has a cache for each connector that is used in it.
type Scope struct {
	mu     sync.Mutex
	ended  bool
	caches map[*Shared]*scopeCache
}

type scopeKey struct{}

// openScopes counts those of all connectors. While there are none, no context has to be searched.
var openScopes atomic.Int64

// WithScope returns a context with a scope, and the function that ends it.
// Inside another scope it returns that one, since keys pass between the two.
func WithScope(ctx context.Context) (context.Context, func()) {
	if outer, ok := ctx.Value(scopeKey{}).(*Scope); ok && outer.open() {
		return ctx, func() {}
	}
	s := new(Scope)
	openScopes.Add(1)
	return context.WithValue(ctx, scopeKey{}, s), s.end
}

func (s *Scope) open() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return !s.ended
}

func (s *Scope) end() {
	s.mu.Lock()
	if !s.ended {
		defer openScopes.Add(-1)
	}
	caches := s.caches
	s.ended, s.caches = true, nil
	s.mu.Unlock()
	for _, c := range caches {
		c.ended.Store(true)
		c.shared.scopes.Add(-1)
		// Whoever has the lock will find that it has ended.
		if c.tryLock() {
			c.unlock()
		}
	}
}

// scopeOf returns the connector's part of the scope in ctx, or nil.
func (s *Shared) scopeOf(ctx context.Context) *scopeCache {
	if openScopes.Load() == 0 || !s.scoped {
		return nil
	}
	scope, ok := ctx.Value(scopeKey{}).(*Scope)
	if !ok {
		return nil
	}
	scope.mu.Lock()
	defer scope.mu.Unlock()
	c := scope.caches[s]
	if c != nil || scope.ended {
		return c
	}
	if scope.caches == nil {
		scope.caches = make(map[*Shared]*scopeCache)
	}
	// It has to be counted before it reads, so that writers take care.
	s.scopes.Add(1)
	limits := s.limits
	limits.MaxMemory -= limits.MaxMemory / backlogShare
	c = &scopeCache{shared: s, held: make(chan struct{}, 1)}
	c.work = transaction{shared: s, runs: new(runs), beginning: beginning{ctx: ctx}, alone: true, scope: c}
	c.work.cache = readahead.New(limits, now, &c.work)
	c.work.cache.SetSnapshot(false)
	scope.caches[s] = c
	return c
}

// noteWrite follows the end of anything that may have changed rows. It drops every scope's answers.
func (s *Shared) noteWrite() {
	if s.scopes.Load() > 0 {
		s.writes.Add(1)
	}
}

// noteResultSet takes the outcome of moving on to the next. The program may now know of a write between the two.
func (s *Shared) noteResultSet(err error) {
	if !atEnd(err) {
		s.noteWrite()
	}
}

// A scopeCache is what one scope has read through one connector.
type scopeCache struct {
	shared *Shared
	// held is its lock, which can be waited for with a time limit. It is kept
	// while a block loads, so other goroutines find their rows there.
	held chan struct{}

	// These need the lock:
	work   transaction // has the cache, and borrows each caller's session
	writes uint64      // the connector's count, when the answers were last known to be good
	owner  identity    // of the sessions that may have the answers

	spoilt  atomic.Bool // the program has had something that the cache did not see
	ended   atomic.Bool
	backlog atomic.Int64 // the memory of rows that were read early
}

// lock reports false if it gave up. The caller then spoils the cache with what it reads.
func (c *scopeCache) lock(ctx context.Context) bool {
	if c.tryLock() {
		return true
	}
	timer := time.NewTimer(patience(ctx))
	defer timer.Stop()
	select {
	case c.held <- struct{}{}:
		c.refresh()
		return true
	case <-timer.C:
	case <-ctx.Done():
	}
	return false
}

func patience(ctx context.Context) time.Duration {
	if deadline, ok := ctx.Deadline(); ok {
		return min(maxWait, time.Until(deadline)/deadlineShare)
	}
	return maxWait
}

func (c *scopeCache) tryLock() bool {
	select {
	case c.held <- struct{}{}:
		c.refresh()
		return true
	default:
		return false
	}
}

// refresh drops the answers if they may be out of date.
func (c *scopeCache) refresh() {
	if writes := c.shared.writes.Load(); c.spoilt.Swap(false) || writes != c.writes {
		c.writes = writes
		c.work.cache.Drop()
	}
}

func (c *scopeCache) unlock() {
	if c.ended.Load() {
		c.work.stop()
	}
	c.work.Session = nil
	<-c.held
}

// spoil drops the answers before the next is served. c may be nil.
func (c *scopeCache) spoil() {
	if c != nil {
		c.spoilt.Store(true)
	}
}
