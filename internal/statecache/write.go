package statecache

import "github.com/cmpsql/cmpsql/internal/model"

// Writes is what a statement or a transaction may have changed.
type Writes struct {
	// Anything reports a write whose reach is not known.
	Anything bool
	rows     map[*model.Entity]map[string]bool
}

// Add notes a write to one row.
func (w *Writes) Add(e *model.Entity, key string) {
	if w.rows == nil {
		w.rows = make(map[*model.Entity]map[string]bool)
	}
	if w.rows[e] == nil {
		w.rows[e] = make(map[string]bool)
	}
	w.rows[e][key] = true
}

// Has reports whether a row may have been changed.
func (w *Writes) Has(e *model.Entity, key string) bool { return w.Anything || w.rows[e][key] }

// None reports that nothing was written.
func (w *Writes) None() bool { return !w.Anything && w.rows == nil }

// Doubt follows a write that may yet be committed, at any time. From then on a
// row is kept only for as long as had passed when it was read, so one that the
// write outdates goes within twice the time that the write took. The cache may be nil.
func (c *Cache) Doubt() {
	if c == nil {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, s := range c.shelves {
		s.doubted = c.now()
	}
}

// Writing precedes anything that may commit the given writes. It evicts their
// rows, and closes their entities to all transactions until done is called.
// The cache may be nil.
func (c *Cache) Writing(w Writes) (done func()) {
	if c == nil || w.None() {
		return func() {}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	var closed []*shelf
	for e, s := range c.shelves {
		switch {
		case w.Anything:
			s.rows, s.size = nil, 0
			s.byUse.Init()
		case w.rows[e] == nil:
			continue
		}
		for key := range w.rows[e] {
			s.evict(key)
		}
		s.writers++
		closed = append(closed, s)
	}
	return func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.clock++
		for _, s := range closed {
			s.writers--
			s.version = c.clock
		}
	}
}
