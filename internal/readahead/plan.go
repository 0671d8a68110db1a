package readahead

import (
	"database/sql/driver"
	"slices"
	"time"
)

const (
	// rowsPerKey bounds the walk along a list whose keys repeat.
	rowsPerKey = 64
	// deadlineShare is the part of a lookup's time left that a block aims for.
	deadlineShare = 8
)

// A Request is a lookup that [Cache.Get] could not answer.
type Request struct {
	Statement *Statement
	Args      *Args
	// MaxKeys is called when a block is wanted, with the indexes of the
	// arguments that change with the key. It returns the most keys allowed.
	MaxKeys func(keyArgs []int) int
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

	effort := c.effort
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
	if size = min(size, r.MaxKeys(at.pattern.keyArgs())); size < 2 {
		return nil, nil
	}
	if t.list == nil {
		return nil, nil // reading on has evicted it
	}
	if at.again {
		// A second pass, which a snapshot allows. Answers still held are skipped.
		t.marks, t.cursor, t.wentForward, t.wentBack = nil, -1, false, false
		t.visit(at.row)
	}
	b := c.gather(t, r.Args, size, step)
	if b != nil {
		c.effort = effort // a search that leads to a block has paid for itself
	}
	return nil, b
}

func (c *Cache) snapshot(r Request) bool {
	if c.isolation == isolationUnknown {
		r.Snapshot()
	}
	return c.isolation == isolationSnapshot
}

// windowSize returns how many keys the loop's history, the memory bound
// and the deadline all allow.
func (c *Cache) windowSize(r Request, t *track) int {
	list := t.list
	size := int64(t.window.miss(c.limits.PageSize, func() bool { return list.has(c.limits.PageSize) }))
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
		block:  &Block{cache: c, loop: t.loop, track: t, answers: []Answer{{key: string(args.key)}}, order: []int{0}},
		args:   Args{values: slices.Clone(args.values)},
		index:  map[string]int{string(args.key): 0},
		size:   size,
		budget: min(size*rowsPerKey, int(c.blockShare()/listingSize)),
		// A loop that keeps to no order may come to any listing next.
		anyOrder: t.wentForward && t.wentBack,
	}
	start := t.cursor
	t.window.exhausted = g.walk(start+step, step)
	if g.anyOrder {
		t.window.exhausted = g.walk(start-step, -step) && t.window.exhausted
	}
	if t.list == nil || len(g.block.order) < min(minListings, c.limits.PageSize) {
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
	budget   int // rows that may yet be walked
	anyOrder bool
}

// walk adds the rows from the given one on, and reports whether it took all
// of them to the list's end.
func (g *gathering) walk(row, step int) bool {
	b, t := g.block, g.block.track
	all := true
	// Reading on may evict the list, which closes the track.
	for ; t.list != nil && (all || row < t.list.rows) && t.list.has(row) && t.list != nil; row += step {
		if t.mark(row) != markFree || !g.read(row) {
			continue
		}
		if b.cache.isolation == isolationSnapshot && b.loop.answers[string(g.args.key)] != nil {
			continue
		}
		if g.budget--; g.budget < 0 {
			return false
		}
		i, ok := g.index[string(g.args.key)]
		switch {
		case ok:
		case len(b.answers) < g.size:
			i = g.add(row)
		case g.anyOrder:
			all = false // but the keys that it has may be listed again
			continue
		default:
			return false
		}
		b.answers[i].listings = append(b.answers[i].listings, row)
		b.order = append(b.order, i)
	}
	return all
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
