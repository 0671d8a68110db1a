// Package statecache keeps entities' loaded columns between transactions, for
// commit options A and D.
//
// Nothing in it is ever updated: a write evicts. Each entity has a version
// that moves with every write, and a transaction may read or add rows only
// while that is as it was when the transaction began. What it adds is then
// committed and current, and what it reads is no newer than its snapshot.
package statecache

import (
	"container/list"
	"sync"
	"time"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/rowset"
)

// entrySize is the memory that a row takes, apart from its key and values.
const entrySize = 512

// Limits bound one entity's rows.
type Limits struct {
	// MaxMemory is in bytes.
	MaxMemory int64
	// MaxAge is how long a row is kept, or 0 for as long as nothing writes it.
	MaxAge time.Duration
}

// A Cache serves one connector. It is safe for concurrent use.
type Cache struct {
	now func() time.Time

	mu      sync.Mutex
	clock   uint64 // moves as each write ends
	shelves map[*model.Entity]*shelf
}

// A shelf is one entity's rows.
type shelf struct {
	Limits
	version uint64    // the clock at its latest write
	writers int       // writes in flight
	doubted time.Time // see [Cache.Doubt]
	size    int64
	rows    map[string]*list.Element
	byUse   list.List // of *entry, latest first
}

type entry struct {
	key    string
	row    Row
	size   int64
	loaded time.Time
}

// New returns an empty cache for the given entities.
func New(limits map[*model.Entity]Limits, now func() time.Time) *Cache {
	c := &Cache{now: now, shelves: make(map[*model.Entity]*shelf)}
	for e, l := range limits {
		c.shelves[e] = &shelf{Limits: l}
	}
	return c
}

// A View is the cache as one transaction may use it.
type View struct {
	cache *Cache
	clock uint64
	began time.Time
}

// View must be called before the transaction reads anything.
func (c *Cache) View() View {
	c.mu.Lock()
	defer c.mu.Unlock()
	return View{cache: c, clock: c.clock, began: c.now()}
}

// Keeps reports whether an entity's rows are cached. The zero View keeps none.
func (v View) Keeps(e *model.Entity) bool { return v.cache != nil && v.cache.shelves[e] != nil }

// MayLag reports that the rows of an entity that it keeps may be older than the database's.
func (v View) MayLag(e *model.Entity) bool {
	v.cache.mu.Lock()
	defer v.cache.mu.Unlock()
	s := v.cache.shelves[e]
	return s.MaxAge > 0 || !s.doubted.IsZero()
}

// current returns an entity's shelf unless it has been written since the view was taken.
func (v View) current(e *model.Entity) *shelf {
	if s := v.cache.shelves[e]; s.version <= v.clock && s.writers == 0 {
		return s
	}
	return nil
}

// Get returns a row, which is empty if it has none.
func (v View) Get(e *model.Entity, key string) Row {
	if !v.Keeps(e) {
		return Row{}
	}
	v.cache.mu.Lock()
	defer v.cache.mu.Unlock()
	if s := v.current(e); s != nil {
		if found := s.find(key, v.cache.now()); found != nil {
			return found.row
		}
	}
	return Row{}
}

// Put adds columns that the transaction has read before it wrote anything.
func (v View) Put(e *model.Entity, key string, row Row) {
	if !v.Keeps(e) {
		return
	}
	v.cache.mu.Lock()
	defer v.cache.mu.Unlock()
	s := v.current(e)
	if s == nil {
		return
	}
	// Its snapshot may be as old as the transaction.
	added := &entry{key: key, row: row, loaded: v.began, size: entrySize + rowset.SizeOf(key)}
	if old := s.find(key, v.cache.now()); old != nil {
		added.row = old.row.With(row)
		if s.evict(key); old.loaded.Before(added.loaded) {
			added.loaded = old.loaded
		}
	}
	for _, value := range added.row.Values {
		added.size += 2*rowset.CellSize + rowset.SizeOf(value)
	}
	s.add(added)
}

func (s *shelf) find(key string, now time.Time) *entry {
	element := s.rows[key]
	if element == nil {
		return nil
	}
	found := element.Value.(*entry)
	if age := now.Sub(found.loaded); s.MaxAge > 0 && age >= s.MaxAge || !s.doubted.IsZero() && age >= found.loaded.Sub(s.doubted) {
		s.evict(key)
		return nil
	}
	s.byUse.MoveToFront(element)
	return found
}

func (s *shelf) add(e *entry) {
	if e.size > s.MaxMemory {
		return
	}
	for s.size+e.size > s.MaxMemory {
		s.evict(s.byUse.Back().Value.(*entry).key)
	}
	if s.rows == nil {
		s.rows = make(map[string]*list.Element)
	}
	s.rows[e.key] = s.byUse.PushFront(e)
	s.size += e.size
}

func (s *shelf) evict(key string) {
	if element := s.rows[key]; element != nil {
		s.size -= s.byUse.Remove(element).(*entry).size
		delete(s.rows, key)
	}
}
