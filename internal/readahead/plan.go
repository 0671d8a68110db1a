package readahead

import (
	"math"
	"slices"
	"time"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/stats"
)

// deadlineShare is the part of a lookup's time left that a block aims for.
const deadlineShare = 8

// A Request is a lookup that [Cache.Get] could not answer.
type Request struct {
	Statement *Statement
	Args      *Args
	// Apart, if set, is an entity whose own lists must not be followed.
	Apart *model.Entity
	// Deadline is when the program gives up on the lookup, if it does.
	Deadline time.Time
}

// Questions are what a plan asks only when it has to, as they may reach the database.
type Questions struct {
	// MaxKeys is called when a block is wanted, with the indexes of the
	// arguments that change with the key, and whether any may be NULL. It
	// returns the most keys allowed.
	MaxKeys func(keyArgs []int, nulls bool) int
	// Cheap may follow MaxKeys. It reports a block in which a key costs little more than its rows.
	Cheap func() bool
	// Snapshot is called if the plan depends on the isolation level and
	// that is not known. It calls [Cache.SetSnapshot] if it finds out.
	Snapshot func()
}

// Barren says why no lookup can have an answer or a block, or returns 0 if one may.
func (c *Cache) Barren() stats.Reason {
	switch {
	case c.Holding() || slices.ContainsFunc(c.lists, func(l *List) bool { return !c.short(l) }):
		return 0
	case c.crowded:
		return stats.Memory
	default:
		return stats.NoList
	}
}

// Plan decides what to do about a lookup. It returns an answer that the
// isolation level turned out to allow, or a block to load, or neither: then
// the lookup goes to the database.
func (c *Cache) Plan(r Request, ask Questions) (*Answer, *Block) {
	l := c.loopOf(r.Statement)
	l.apart = r.Apart
	var stale *track
	if a := l.answers.find(r.Args); a != nil {
		if c.Snapshot(ask.Snapshot) {
			return c.Get(r.Statement, r.Args), nil
		}
		if !a.spent() {
			stale = a.nextClaim().track
		}
	}
	l.observe(r.Args, c.nextTick())

	effort := c.effort
	at := c.find(l, r.Args.values)
	// The rest are likely to be stale too, unless this key has just come from another list.
	if stale != nil && (at.list == nil || at.list == stale.list && at.pattern == stale.window.pattern) {
		c.dropLoop(l)
	}
	if at.list == nil {
		c.noteSought(l)
		return nil, c.refuse(stats.NoList)
	}
	t, _ := c.follow(l, at.pattern, at.list, r.Args.values)
	if slices.ContainsFunc(at.pattern.keys, func(k keyColumn) bool { return r.Args.values[k.arg].kind == kindNull }) {
		at.pattern.nulls.Store(true)
	}
	step := 1
	if at.row < t.cursor && !at.again {
		step = -1
	}
	t.visit(at.row)
	if a := c.heldFor(t, at, r.Args); a != nil {
		return a, nil
	}
	b := c.planBlock(r, ask, t, at, step)
	if b != nil {
		c.effort = effort // a search that leads to a block has paid for itself
	}
	return nil, b
}

// planBlock returns the block for a lookup that stands at a place on a track, or nil.
func (c *Cache) planBlock(r Request, ask Questions, t *track, at place, step int) *Block {
	size, why := c.windowSize(r, t)
	switch {
	case size < 2:
		return c.refuse(why)
	case c.limits.MaxAge == 0 && !c.Snapshot(ask.Snapshot):
		return c.refuse(stats.Isolation)
	case at.again && !c.Snapshot(ask.Snapshot):
		return c.refuse(stats.Reread)
	}
	if c.short(at.list) || at.list.More == nil && !at.list.full && t.within(at, step) < c.leastListings() {
		return c.refuse(stats.NoList) // before anything is asked of the database
	}
	nulls := at.pattern.nulls.Load()
	most := ask.MaxKeys(at.pattern.keyArgs(), nulls)
	if most < 2 {
		return c.refuse(0)
	}
	if t.list == nil { // reading on has evicted it
		return c.refuse(stats.Memory)
	}
	if c.likelyWhole(t) && ask.Cheap() {
		size = min(c.limits.PageSize, c.affordable(r.Statement, len(r.Args.key), r.Deadline))
	}
	size = min(size, most)
	if at.again {
		// A second pass, which a snapshot allows. Answers still held are skipped.
		t.marks, t.cursor, t.wentForward, t.wentBack = nil, -1, false, false
		t.visit(at.row)
	}
	b := c.gather(t, r.Args, size, step, nulls)
	if b == nil && at.list.full && !at.list.cut {
		return c.refuse(stats.Memory)
	} else if b == nil {
		return c.refuse(stats.NoList) // or none with more keys
	}
	return b
}

// likelyWhole reports a new loop whose two lookups so far are for the first rows of a list of
// at most a page, with small answers. Loading all of them risks less than a second block costs.
func (c *Cache) likelyWhole(t *track) bool {
	return t.window.blocks == 0 && t.window.pattern.habit.isNew() && t.loop.observed == 2 && t.cursor == 1 &&
		t.list.More == nil && !t.list.full && t.list.rows <= c.limits.PageSize && t.loop.statement.answerSize.Load() <= smallAnswer
}

// within returns the most rows that a window from a place could take, its own included.
func (t *track) within(at place, step int) int {
	switch {
	case t.wentForward && t.wentBack && !at.again:
		return t.list.rows
	case step < 0:
		return at.row + 1
	default:
		return t.list.rows - at.row
	}
}

// noteSought has the lists that were cut short kept whole from now on, if a loop may be after their keys.
func (c *Cache) noteSought(l *loop) {
	if l.observed != minListings {
		return
	}
	for _, list := range c.lists {
		if list.cut {
			list.source.sought.Store(true)
		}
	}
}

// heldFor serves a listing from an answer that was loaded for another list,
// if that was since the track's own first block. Lookups that one list's
// answers took by chance would otherwise leave the other's short.
func (c *Cache) heldFor(t *track, at place, args *Args) *Answer {
	l := t.loop
	a := l.answers.find(args)
	if a == nil || at.again || t.loaded == 0 || a.block.tick < t.loaded || !c.hasTurn(a, args) || c.stale(l, a, args, at.distance > 1) {
		return nil
	}
	if supplier, _ := c.supplier(l, a, args); supplier != nil && supplier.tick > a.block.tick {
		return nil
	}
	t.window.hit(0)
	c.lend(l, a)
	return a
}

// Snapshot reports whether all of the transaction's reads see one snapshot.
// ask is as Snapshot in [Questions].
func (c *Cache) Snapshot(ask func()) bool {
	if c.isolation == isolationUnknown {
		ask()
	}
	return c.isolation == isolationSnapshot
}

// windowSize returns how many keys the loop's history, the memory bound
// and the deadline all allow, and which of them to blame if that is too few.
func (c *Cache) windowSize(r Request, t *track) (int, stats.Reason) {
	list := t.list
	size := t.window.miss(c.limits.PageSize, func() bool { return list.has(c.limits.PageSize) })
	why := stats.Unused
	switch {
	case c.limits.PageSize < 2:
		why = stats.Off
	case c.affordable(r.Statement, len(r.Args.key), time.Time{}) < minListings:
		why = stats.Memory
	case size >= 2:
		why = stats.Deadline
	case r.Statement.interrupted.Load():
		why = stats.Write
	}
	return min(size, c.affordable(r.Statement, len(r.Args.key), r.Deadline)), why
}

// affordable returns how many keys the memory bound and the deadline allow.
func (c *Cache) affordable(s *Statement, keySize int, deadline time.Time) int {
	size := c.blockShare() / (s.answerSize.Load() + answerSize + int64(keySize))
	if !deadline.IsZero() {
		size = min(size, int64(deadline.Sub(c.now())/deadlineShare/s.timePerKey()))
	}
	return int(min(size, math.MaxInt32))
}
