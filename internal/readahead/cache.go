package readahead

import (
	"cmp"
	"slices"
	"time"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/stats"
)

// Limits are the settings that bound a [Cache].
type Limits struct {
	// PageSize is the most keys in a block.
	PageSize int
	// MaxLists is how many lists are remembered. 0 turns read-ahead off.
	MaxLists int
	// MaxMemory bounds lists, answers and reservations together, in bytes.
	MaxMemory int64
	// MaxAge is how long an answer is served below snapshot isolation.
	// 0 reads ahead only under snapshot isolation.
	MaxAge time.Duration
	// Slowdown is how many times slower than the lookups that they replace
	// blocks may be before they count against their pattern.
	Slowdown int
	// LeastList is the shortest list that is worth a block, if that is over three rows.
	LeastList int
	// Mapped has the settings that a mapping leaves to the connector.
	Mapped model.ReadAhead
}

// maxLoops bounds how many lookups a transaction follows at once.
const maxLoops = 64

type isolation uint8

const (
	isolationUnknown isolation = iota
	isolationWeak
	isolationSnapshot
)

// A Cache is one transaction's list cache and preload cache. It is not safe
// for concurrent use.
type Cache struct {
	limits    Limits
	now       func() time.Time
	isolation isolation
	observer  Observer
	why       stats.Reason
	ended     bool

	tick   uint64   // orders lists, blocks and lookups
	lists  []*List  // oldest first
	blocks []*Block // those whose answers are held, oldest first
	loops  []*loop
	spare  *List // the latest to end too short, for reuse

	// For mapped entities:
	entries  map[entryID]*entry
	entities map[*model.Entity]*entityState
	paces    map[*model.Index]*pace
	dropped  uint64 // tick

	memory
	supplies
	effort effort
}

// New returns an empty cache that reads the time from now. observer may be nil.
func New(limits Limits, now func() time.Time, observer Observer) *Cache {
	return &Cache{limits: limits, now: now, observer: observer}
}

func (c *Cache) nextTick() uint64 {
	c.tick++
	return c.tick
}

// SetSnapshot says whether all of the transaction's reads see one snapshot.
// Until it is called, the cache assumes that they do not.
func (c *Cache) SetSnapshot(snapshot bool) {
	c.isolation = isolationWeak
	if snapshot {
		c.isolation = isolationSnapshot
	}
}

// Holding reports whether the cache holds any answer.
func (c *Cache) Holding() bool { return len(c.blocks) > 0 }

// Get returns the preloaded answer to a lookup, or nil. The caller closes it.
func (c *Cache) Get(s *Statement, args *Args) *Answer {
	l := c.findLoop(s)
	if l == nil {
		return nil
	}
	a := l.answers.find(args)
	if a == nil {
		return nil
	}
	from, due := c.due(l, a, args)
	if !due {
		return nil
	}
	l.observe(args, c.nextTick())
	if from == nil {
		a.claims[0].track.window.hit(a.claims[0].ordinal)
	} else if from.track.window.hit(from.ordinal); len(from.rows) > 0 {
		c.chain++
		from.track.visit(from.rows[0])
		from.rows = from.rows[1:]
	}
	c.lend(l, a)
	return a
}

// Spend uses up the answer to a lookup that has been served from facts, if it has one too.
func (c *Cache) Spend(s *Statement, args *Args) {
	if l := c.findLoop(s); l != nil && c.isolation != isolationSnapshot {
		if a := l.answers.find(args); a != nil {
			a.served++
			if next := a.nextClaim(); len(next.rows) > 0 {
				next.track.setMark(next.rows[0], markUsed)
				next.rows = next.rows[1:]
			}
		}
	}
}

// lend hands an answer to the program, which keeps its block in memory.
func (c *Cache) lend(l *loop, a *Answer) {
	if a.block.readers++; !a.used {
		a.used = true
		a.block.usedRows += len(a.Rows)
	}
	if c.isolation != isolationSnapshot {
		a.served++
		a.block.rows.give(a.listRow, len(a.Rows))
	}
	c.noteServed(a)
	l.servedMark = c.servedCount
}

// Drop forgets every answer, and lets each pattern learn from how many were
// used. Lists stay.
func (c *Cache) Drop() {
	for _, l := range c.loops {
		c.dropLoop(l)
		l.forget()
	}
	c.evictBlocks(func(*Block) bool { return true })
	for _, p := range c.paces {
		p.settle()
	}
	c.dropped = c.nextTick()
}

// Epoch changes with each Drop. In between, a name keeps its meaning.
func (c *Cache) Epoch() uint64 { return c.dropped }

func (c *Cache) dropLoop(l *loop) {
	c.evictBlocks(func(b *Block) bool { return b.loop == l })
	for _, w := range l.windows {
		w.settle(c.limits.PageSize)
	}
}

func (c *Cache) findLoop(s *Statement) *loop {
	for _, l := range c.loops {
		if l.statement == s {
			return l
		}
	}
	return nil
}

// loopOf returns the state of the lookups of s, making room for it if need be.
func (c *Cache) loopOf(s *Statement) *loop {
	if l := c.findLoop(s); l != nil {
		return l
	}
	if len(c.loops) == maxLoops {
		idlest := slices.MinFunc(c.loops, func(a, b *loop) int { return cmp.Compare(a.lastTick, b.lastTick) })
		c.dropLoop(idlest)
		for _, t := range slices.Clone(idlest.tracks) {
			c.closeTrack(t)
		}
		c.loops = slices.DeleteFunc(c.loops, func(l *loop) bool { return l == idlest })
	}
	l := &loop{statement: s, slowdown: c.limits.Slowdown}
	c.loops = append(c.loops, l)
	return l
}
