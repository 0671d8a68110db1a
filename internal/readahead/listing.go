package readahead

import (
	"database/sql/driver"
	"slices"
	"strconv"

	"github.com/cmpsql/cmpsql/internal/model"
)

// Memory, in bytes, for finding a key in a listing, and for each further row that has it.
const (
	indexedKeySize = 96
	indexedRowSize = 8
	// maxRepeats bounds the rows tried for a key that a listing repeats.
	maxRepeats = 64
	// firstIndexed bounds the room that is made for keys before it is charged for.
	firstIndexed = 64
)

// An entityState is what a transaction knows of one mapped entity's keys.
type entityState struct {
	listings []*listing // oldest first
	current  *listing   // where a window was last loaded

	// Below snapshot isolation:
	tallies    map[string]tally
	lastKey    string // of the latest lookup that was served
	servedMark int    // the cache's servedCount before it
}

// A listing is the keys of a mapped entity in one list.
type listing struct {
	model.Listing
	list *List
	// muted reports that it has no windows. It still keeps its keys from being learned.
	muted  bool
	used   uint64 // tick
	cursor int    // the row last loaded for

	rows    map[string][]int32 // by key; built when first needed
	places  slab[int32]
	indexed int
}

func (c *Cache) stateOf(e *model.Entity) *entityState {
	s := c.entities[e]
	if s == nil {
		if s = new(entityState); c.entities == nil {
			c.entities = make(map[*model.Entity]*entityState)
		}
		c.entities[e] = s
	}
	return s
}

// Declare says which of the list's columns hold keys of mapped entities.
func (l *List) Declare(listings []model.Listing) {
	if l.full {
		return
	}
	for _, declared := range listings {
		if slices.Max(declared.At) >= maxListColumns {
			continue
		}
		for _, column := range declared.At {
			l.source.followed.Or(1 << column)
		}
		declared.ReadAhead = declared.ReadAhead.Or(l.cache.limits.Mapped)
		added := &listing{
			Listing: declared, list: l, used: l.born,
			muted: declared.ReadAhead.Strategy == model.None || declared.Entity.MaxLists == 0,
		}
		s := l.cache.stateOf(declared.Entity)
		s.listings, l.listings = append(s.listings, added), append(l.listings, added)
	}
}

// closedTo reports whether a loop may not be learned from the list. apart is as in [Request].
func (l *List) closedTo(apart *model.Entity) bool {
	return l.muted || apart != nil &&
		(l.block != nil || slices.ContainsFunc(l.listings, func(listed *listing) bool { return listed.Entity == apart }))
}

// Mute keeps anything from being read ahead for the list's values.
func (l *List) Mute() {
	l.muted = true
	for _, listed := range l.listings {
		listed.muted = true
	}
}

// NewList starts a list of the rows that one part of a block of facts loads.
// The caller closes it. name and part are the same for rows of the same kind.
func (b *Block) NewList(name string, part int, listings []model.Listing) *List {
	l := b.cache.newList(NewStatement(name+"\x00"+strconv.Itoa(part), b.statement.Label))
	l.block = b
	l.Declare(listings)
	return l
}

// trimListings mutes the least recently used lists past each entity's limit.
func (l *List) trimListings() {
	for _, added := range l.listings {
		live := slices.DeleteFunc(slices.Clone(l.cache.stateOf(added.Entity).listings), func(other *listing) bool {
			return added.Entity.MaxLists < 0 || other.muted || other.Foreign || other.list.rows < 2
		})
		if len(live) > added.Entity.MaxLists && len(live) > 0 {
			slices.MinFunc(live, func(a, b *listing) int { return int(a.used) - int(b.used) }).muted = true
		}
	}
}

// forgetListings follows a list's eviction.
func (l *List) forgetListings() {
	for _, gone := range l.listings {
		gone.rows = nil
		s := l.cache.stateOf(gone.Entity)
		if s.listings = slices.DeleteFunc(s.listings, func(other *listing) bool { return other == gone }); s.current == gone {
			s.current = nil
		}
	}
	l.listings = nil
}

// key returns the cells of a row's key.
func (l *listing) key(row int) []driver.Value {
	return l.keyIn(make([]driver.Value, 0, len(l.At)), row)
}

// keyIn appends them.
func (l *listing) keyIn(cells []driver.Value, row int) []driver.Value {
	for _, column := range l.At {
		cells = append(cells, l.list.cell(row, column))
	}
	return cells
}

// rowsWith returns the rows that have a key. If there is no room to index
// them all, later ones are not found.
func (l *listing) rowsWith(key string) []int32 {
	var buffer [4]driver.Value
	for c := l.list.cache; l.indexed < l.list.rows; l.indexed++ {
		text, ok := textOf(l.keyIn(buffer[:0], l.indexed), nil)
		if !ok {
			continue
		}
		size := int64(indexedRowSize)
		had := l.rows[text]
		if had == nil {
			size += indexedKeySize + int64(len(text))
		}
		if !c.claimFreeForList(l.list, size) {
			break
		}
		if l.rows == nil {
			l.rows = make(map[string][]int32, min(l.list.rows, firstIndexed))
		}
		l.rows[text] = l.places.add(had, int32(l.indexed))
	}
	return l.rows[key]
}

// ahead reports whether the listing, which may be nil, has a key after its cursor.
func (l *listing) ahead(key string) bool {
	if l == nil || l.muted {
		return false
	}
	rows := l.rowsWith(key)
	return len(rows) > 0 && int(rows[len(rows)-1]) > l.cursor
}
