package readahead

import (
	"database/sql/driver"
	"slices"
	"time"
)

const (
	// rowsPerKey bounds the walk along a list whose keys repeat.
	rowsPerKey = 64
	// deadlineShare is the part of a lookup's time left that a block may take.
	deadlineShare = 4
)

// A Request is a lookup that [Cache.Get] could not answer.
type Request struct {
	Statement *Statement
	Args      *Args
	// MaxKeys is the most that the database takes in one block.
	MaxKeys int
	// Deadline is when the program gives up on the lookup, if it does.
	Deadline time.Time
	// Snapshot is called if the plan depends on the isolation level and
	// that is not known. It calls [Cache.SetSnapshot] if it finds out.
	Snapshot func()
}

// Plan decides what to do about a lookup. It returns an answer that the
// isolation level turned out to allow, or a block to load, or neither: then
// the lookup goes to the database.
func (c *Cache) Plan(r Request) (*Answer, *Block) {
	if c.limits.MaxLists == 0 {
		return nil, nil
	}
	l := c.loopOf(r.Statement)
	if a := l.answers[string(r.Args.key)]; a != nil {
		if c.snapshot(r) {
			return c.Get(r.Statement, r.Args), nil
		}
		if !a.spent() {
			c.dropLoop(l) // it is stale, and the rest are likely to be
		}
	}
	l.observe(r.Args, c.nextTick())

	at := c.find(l, r.Args.values)
	if at.list == nil {
		return nil, nil
	}
	constants := at.pattern.constants(r.Args.values)
	t := l.trackOf(at.pattern, at.list, constants)
	if t == nil {
		t = c.openTrack(l, at.pattern, at.list, constants)
	}
	if slices.ContainsFunc(at.pattern.keys, func(k keyColumn) bool { return r.Args.values[k.arg].kind == kindNull }) {
		at.pattern.nulls.Store(true)
	}
	step := 1
	if at.row < t.cursor && !at.again {
		step = -1
	}
	t.visit(at.row)

	size := c.windowSize(r, t)
	if size < 2 || (at.again || c.limits.MaxAge == 0) && !c.snapshot(r) {
		return nil, nil
	}
	if at.again {
		// A second pass, which a snapshot allows. Answers still held are skipped.
		t.marks, t.cursor, t.wentForward, t.wentBack = nil, -1, false, false
		t.visit(at.row)
	}
	return nil, c.gather(t, r.Args, size, step)
}

func (c *Cache) snapshot(r Request) bool {
	if c.isolation == isolationUnknown {
		r.Snapshot()
	}
	return c.isolation == isolationSnapshot
}

// windowSize returns how many keys the loop's history, the database, the
// memory bound and the deadline all allow.
func (c *Cache) windowSize(r Request, t *track) int {
	long := t.list.rows > c.limits.PageSize || t.list.More != nil
	size := int64(min(t.window.miss(c.limits.PageSize, long), r.MaxKeys))
	perKey := r.Statement.answerSize.Load() + answerSize + int64(len(r.Args.key))
	size = min(size, c.blockShare()/perKey)
	if !r.Deadline.IsZero() {
		size = min(size, int64(r.Deadline.Sub(c.now())/deadlineShare/r.Statement.timePerKey()))
	}
	return int(size)
}

// gather walks the list from the cursor and returns a block of up to size
// keys, or nil if there are too few to pay.
func (c *Cache) gather(t *track, args *Args, size, step int) *Block {
	g := gathering{
		block:  &Block{cache: c, loop: t.loop, track: t, answers: []Answer{{key: string(args.key)}}},
		args:   Args{values: slices.Clone(args.values)},
		index:  map[string]int{string(args.key): 0},
		size:   size,
		budget: min(size*rowsPerKey, int(c.blockShare()/listingSize)),
	}
	start := t.cursor
	t.window.exhausted = g.walk(start+step, step)
	if t.window.exhausted && t.wentForward && t.wentBack {
		// The loop keeps to no order, so what lies behind is as likely.
		t.window.exhausted = g.walk(start-step, -step)
	}
	if t.list == nil || 1+g.listings < min(minListings, c.limits.PageSize) {
		return nil
	}
	g.block.started = c.now()
	return g.block
}

// A gathering is a block in the making.
type gathering struct {
	block    *Block
	args     Args           // those of the row in hand
	index    map[string]int // into block.answers
	size     int
	budget   int // listings allowed
	listings int
}

// walk adds the rows from the given one on, and reports whether it came to the list's end.
func (g *gathering) walk(row, step int) bool {
	b, t := g.block, g.block.track
	// Reading on may evict the list, which closes the track.
	for ; t.list != nil && t.list.has(row) && t.list != nil; row += step {
		if t.mark(row) != markFree || !g.read(row) {
			continue
		}
		if b.cache.isolation == isolationSnapshot && b.loop.answers[string(g.args.key)] != nil {
			continue
		}
		i, ok := g.index[string(g.args.key)]
		if !ok && len(b.answers) == g.size || g.listings == g.budget {
			return false
		}
		if !ok {
			i = g.add(row)
		}
		b.answers[i].listings = append(b.answers[i].listings, row)
		g.listings++
	}
	return true
}

// read sets args to those of the lookup for a row, if there could be one.
func (g *gathering) read(row int) bool {
	t := g.block.track
	p := t.window.pattern
	for _, k := range p.keys {
		v, ok := scanned(t.list.cell(row, k.column), k.kind)
		if !ok || v.kind == kindNull && !p.nulls.Load() {
			return false
		}
		g.args.values[k.arg] = v
	}
	g.args.key = g.args.key[:0]
	for _, v := range g.args.values {
		g.args.key = v.appendKey(g.args.key)
	}
	return true
}

// add gives the key in hand a place in the block.
func (g *gathering) add(row int) int {
	b, t := g.block, g.block.track
	keys := t.window.pattern.keys
	values := make([]driver.Value, len(keys))
	for i, k := range keys {
		values[i] = g.args.values[k.arg].argument(t.list.cell(row, k.column))
	}
	key, i := string(g.args.key), len(b.answers)
	g.index[key] = i
	b.keys = append(b.keys, values)
	b.answers = append(b.answers, Answer{key: key})
	return i
}
