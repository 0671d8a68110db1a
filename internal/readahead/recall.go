package readahead

import (
	"slices"

	"github.com/cmpsql/cmpsql/internal/model"
)

// The rules of fresh.go hold for facts too. "Once for each listing" counts
// each column: a lookup is served only if all of its columns have a turn left.

// A Recall is what the cache can do for an [Ask].
type Recall uint8

const (
	// Missing means that the rows have to be loaded.
	Missing Recall = iota
	// Held means that there is an answer.
	Held
	// Spent means that other statements have had some of these columns. It is left to learning.
	Spent
	// Barred means that this statement has, or that the rows are in doubt. It
	// must reach the database, unless a list outside the mapping has its key.
	Barred
)

// A tally counts the times that answers from facts have listed one key.
type tally struct {
	count int
	tick  uint64 // of the newest block that they came from
}

const tallySize = 96

// Knows reports whether the cache has anything for the key.
func (c *Cache) Knows(a *Ask) bool { return c.entryOf(a) != nil }

func (c *Cache) entryOf(a *Ask) *entry { return c.entries[entryID{index: a.Index, key: a.key.text}] }

// Recall returns the answer to a lookup if it is [Held]. The caller closes it.
func (c *Cache) Recall(a *Ask) (*Answer, Recall) {
	e := c.entryOf(a)
	if e == nil {
		return nil, Missing
	}
	facts, recall := c.weigh(make([]*Fact, 0, maxFacts), a, e)
	if recall != Held && c.isolation == isolationUnknown {
		if exact := a.cover(nil, e.facts, true, func(*Fact) bool { return true }); recall != Missing || exact != nil {
			a.Snapshot()
			return c.Recall(a)
		}
	}
	switch recall {
	case Held:
		facts[0].block.pace.hit(facts[0].ordinal)
		return c.serveFacts(a, e, facts), Held
	case Barred:
		// The program is about to see a newer row, and must not then see these.
		e.floor = c.nextTick()
	}
	return nil, recall
}

// First returns the answer to the lookup that a block was loaded for, however
// long that took, or nil if it must go to the database.
func (b *Block) First(a *Ask) *Answer {
	e := b.cache.entryOf(a)
	if e == nil {
		return nil
	}
	facts := a.cover(nil, e.facts, false, func(f *Fact) bool { return f.block == b })
	if facts == nil || a.doubts(facts) {
		return nil
	}
	return b.cache.serveFacts(a, e, facts)
}

// weigh goes by the rules for weak isolation unless a snapshot is known. parts is as for [Ask.cover].
func (c *Cache) weigh(parts []*Fact, a *Ask, e *entry) ([]*Fact, Recall) {
	exact := c.isolation == isolationSnapshot
	if !exact {
		switch {
		case a.Kept || !c.spent(a, e):
		case len(e.servedTo) == maxFacts, slices.Contains(e.servedTo, a.Statement.id):
			return nil, Barred
		default:
			return nil, Spent
		}
		c.noteSupply(a, e)
	}
	facts := a.cover(parts, e.facts, exact || a.Kept, func(f *Fact) bool { return c.usable(a.values, e, f) })
	switch {
	case facts == nil:
		return nil, Missing
	case a.doubts(facts):
		return nil, Barred
	default:
		return facts, Held
	}
}

// usable reports whether a fact with the given key is recent enough to serve.
func (c *Cache) usable(key []value, e *entry, f *Fact) bool {
	if c.isolation == isolationSnapshot {
		return true
	}
	b := f.block
	return b.tick >= max(c.floor, e.floor, e.supplied) && c.now().Sub(b.started) <= c.limits.MaxAge && c.limits.MaxAge > 0 &&
		!slices.ContainsFunc(key, func(v value) bool { return c.sent != nil && c.sent[v.likeness()] > b.tick })
}

// noteSupply makes facts stale if an answer from a newer block may have supplied their key.
func (c *Cache) noteSupply(a *Ask, e *entry) {
	s, oldest := c.stateOf(a.Index.Owner), e.facts[0].block
	if oldest == c.blocks[len(c.blocks)-1] {
		return
	}
	if e.supplied = max(e.supplied, s.tallies[a.key.text].tick); a.key.text == s.lastKey {
		return
	}
	// A column that the mapping does not know for a key may hold one.
	for _, f := range slices.Backward(e.facts) {
		supplied := func(v value) bool { return c.servedSince(s.servedMark, f.block.tick, v) }
		if f.block.tick >= e.supplied && slices.ContainsFunc(a.values, supplied) && !s.inTurn(a.key.text, f.block.tick) {
			e.supplied = f.block.tick + 1
		}
	}
}

// counted returns the columns that a lookup uses up. Keys come with any others.
func (a *Ask) counted() model.Columns {
	if a.Kept {
		return nil
	}
	if a.usedUp == nil {
		if a.usedUp = a.Columns.Without(a.Index.Identity()...); len(a.usedUp) == 0 {
			a.usedUp = a.Columns
		}
	}
	return a.usedUp
}

// spent reports whether a column has been served as often as the key was listed.
func (c *Cache) spent(a *Ask, e *entry) bool {
	var most int32
	for _, column := range a.counted() {
		if column < len(e.served) {
			most = max(most, e.served[column])
		}
	}
	return most > 0 && int(most) >= c.stateOf(a.Index.Owner).timesListed(a.key.text, c.dropped)
}

func (c *Cache) serveFacts(a *Ask, e *entry, facts []*Fact) *Answer {
	answer := a.answer(facts)
	b := answer.block
	if b.readers++; !facts[0].used {
		facts[0].used = true
		b.usedRows += len(facts[0].rows)
	}
	if c.isolation == isolationSnapshot {
		return answer
	}
	for _, column := range a.counted() {
		if column >= len(e.served) {
			e.served = append(e.served, make([]int32, column+1-len(e.served))...)
		}
		e.served[column]++
	}
	if len(e.servedTo) < maxFacts && !slices.Contains(e.servedTo, a.Statement.id) {
		e.servedTo = append(e.servedTo, a.Statement.id)
	}
	s := c.stateOf(a.Index.Owner)
	s.lastKey, s.servedMark = a.key.text, c.servedCount
	c.noteServed(answer)
	for _, l := range a.Listings {
		for _, row := range answer.Rows {
			if key, ok := textOf(row.Values, l.At); ok {
				c.count(c.stateOf(l.Entity), key, b.tick)
			}
		}
	}
	return answer
}

func (c *Cache) count(s *entityState, key string, tick uint64) {
	t, known := s.tallies[key]
	if size := tallySize + int64(len(key)); !known {
		if !c.claimFree(size) {
			c.floor = max(c.floor, tick)
			return
		}
		c.tallied += size
	}
	if s.tallies == nil {
		s.tallies = make(map[string]tally)
	}
	s.tallies[key] = tally{count: t.count + 1, tick: max(t.tick, tick)}
}

// Loaded adds the columns that the cache could still serve for the key.
func (c *Cache) Loaded(columns model.Columns, a *Ask) model.Columns {
	if e := c.entryOf(a); e != nil {
		for _, f := range e.facts {
			if f.key.takes(a.key) && c.usable(a.values, e, f) {
				columns = columns.Add(f.layout.Columns...)
			}
		}
	}
	return columns
}
