// Package stats counts what one connector does, by pattern. It holds masked
// statements, places in the program and numbers, never a value.
package stats

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
)

// maxPatterns bounds memory.
const maxPatterns = 500

// A Counter is one thing that is counted.
type Counter uint8

// The counters. Package cmpsql describes them.
const (
	Statements Counter = iota
	Sent
	Hits
	Blocks
	FailedBlocks
	Overhead
	RowsLoaded
	RowsUnused
	Invalidations
	Unbatched
	Differences

	// These each stand for several, so that a statement costs one atomic addition.
	Direct // Statements and Sent
	Served // Statements and Hits
	Looped // Statements, Sent and Unbatched

	counters
)

// Counts has a number for each [Counter].
type Counts [counters]atomic.Int64

// Of returns a counter's number, with those that stand for it.
func (cs *Counts) Of(c Counter) int64 {
	n := cs[c].Load()
	if c == Statements || c == Sent {
		n += cs[Direct].Load()
	}
	if c == Statements || c == Sent || c == Unbatched {
		n += cs[Looped].Load()
	}
	if c == Statements || c == Hits {
		n += cs[Served].Load()
	}
	return n
}

// A Pattern is a repeated statement, and the list that its keys come from if there is one.
type Pattern struct {
	ID
	// Caller is where the program was first seen to run it.
	Caller Caller
	Counts Counts

	reason  atomic.Uint32
	batched atomic.Bool
	used    atomic.Uint64 // the registry's clock
}

// An ID tells patterns apart.
type ID struct{ SQL, List string }

// Reason returns why it last went unbatched, or 0.
func (p *Pattern) Reason() Reason { return Reason(p.reason.Load()) }

// SetReason reports whether the reason is new.
func (p *Pattern) SetReason(r Reason) bool {
	return p.Reason() != r && p.reason.Swap(uint32(r)) != uint32(r)
}

// SetBatched reports whether this is the first time.
func (p *Pattern) SetBatched() bool { return !p.batched.Load() && !p.batched.Swap(true) }

// A Registry has one connector's counts. It is safe for concurrent use.
type Registry struct {
	Totals Counts

	mu       sync.RWMutex
	patterns map[ID]*Pattern
	clock    atomic.Uint64
}

// Add counts something for a pattern, which may be nil, and in the totals.
func (r *Registry) Add(p *Pattern, c Counter, n int) {
	if r.Totals[c].Add(int64(n)); p != nil {
		p.Counts[c].Add(int64(n))
	}
}

// Find returns a pattern, or nil if it is not known.
func (r *Registry) Find(id ID) *Pattern {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.patterns[id]
}

// Pattern returns a pattern, adding it if need be. The one that has been idle
// longest makes room. With no caller, it must be called on the program's goroutine.
func (r *Registry) Pattern(id ID, caller Caller) *Pattern {
	p := r.Find(id)
	if p == nil {
		if caller == (Caller{}) {
			caller = FindCaller()
		}
		p = r.add(&Pattern{ID: id, Caller: caller})
	}
	p.used.Store(r.clock.Add(1))
	return p
}

func (r *Registry) add(p *Pattern) *Pattern {
	r.mu.Lock()
	defer r.mu.Unlock()
	if raced := r.patterns[p.ID]; raced != nil {
		return raced
	}
	if r.patterns == nil {
		r.patterns = make(map[ID]*Pattern)
	}
	if len(r.patterns) == maxPatterns {
		var idlest *Pattern
		for _, other := range r.patterns {
			if idlest == nil || other.used.Load() < idlest.used.Load() {
				idlest = other
			}
		}
		delete(r.patterns, idlest.ID)
	}
	r.patterns[p.ID] = p
	return p
}

// Patterns returns them all, in the order of their lists and then their statements.
func (r *Registry) Patterns() []*Pattern {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return slices.SortedFunc(maps.Values(r.patterns), func(a, b *Pattern) int {
		return cmp.Or(cmp.Compare(a.List, b.List), cmp.Compare(a.SQL, b.SQL))
	})
}
