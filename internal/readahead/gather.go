package readahead

import (
	"slices"
	"strings"
)

// rowsPerKey bounds the walk along a list whose keys repeat.
const rowsPerKey = 64

// gather walks the list from the cursor and returns a block of up to size
// keys, or nil if there are too few to pay.
func (c *Cache) gather(t *track, args *Args, size, step int, nulls bool) *Block {
	expected := min(size, t.list.rows)
	if t.list.More != nil {
		expected = size // its answers must not move
	}
	g := gathering{
		block: &Block{
			cache: c, statement: t.loop.statement, loop: t.loop, track: t, report: Report{Source: t.list.source},
			answers: make([]Answer, 0, expected), order: make([]*Answer, 0, expected+1),
			loading: loading{index: newIndex(expected), args: Args{values: slices.Clone(args.values), key: slices.Clone(args.key), hash: args.hash}},
		},
		nulls:  nulls,
		size:   expected,
		budget: min(size*rowsPerKey, int(c.blockShare()/listingSize)),
		// A loop that keeps to no order may come to any listing next.
		anyOrder: t.wentForward && t.wentBack,
	}
	if g.args = &g.block.args; t.list.More == nil {
		g.claims.expect(min(expected, maxSlab))
		g.rows.expect(min(expected, maxSlab))
	}
	g.block.order = append(g.block.order, g.add(t.cursor))
	start := t.cursor
	t.window.exhausted = g.walk(start+step, step)
	if g.anyOrder {
		t.window.exhausted = g.walk(start-step, -step) && t.window.exhausted
	}
	if t.list == nil || len(g.block.order) < c.leastListings() || c.short(t.list) {
		return nil
	}
	g.block.started = c.now()
	return g.block
}

// leastListings is the fewest lookups that a block must stand for.
func (c *Cache) leastListings() int { return min(minListings, c.limits.PageSize) }

// short reports a list whose lookups cost less than reading ahead would.
func (c *Cache) short(l *List) bool { return l.More == nil && !l.full && l.rows < c.limits.leastList() }

func (l *Limits) leastList() int { return min(max(minListings, l.LeastList), l.PageSize) }

// A gathering is a block in the making.
type gathering struct {
	block    *Block
	args     *Args // those of the row in hand
	size     int
	budget   int // rows that may yet be walked
	anyOrder bool
	nulls    bool // are keys too

	claims slab[claim]
	rows   slab[int]
	text   strings.Builder // of the latest keys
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
		if b.cache.isolation == isolationSnapshot && b.loop.answers.find(g.args) != nil {
			continue
		}
		if g.budget--; g.budget < 0 {
			return false
		}
		a := b.index.find(g.args)
		switch {
		case a != nil:
		case len(b.answers) < g.size:
			a = g.add(row)
		case g.anyOrder:
			all = false // but the keys that it has may be listed again
			continue
		default:
			return false
		}
		own := &a.claims[0]
		own.rows = g.rows.add(own.rows, row)
		b.order = append(b.order, a)
	}
	return all
}

// read sets args to those of the lookup for a row, if there could be one.
func (g *gathering) read(row int) bool {
	t := g.block.track
	p := t.window.pattern
	for _, k := range p.keys {
		v, ok := scanned(t.list.cell(row, k.column), k.kind)
		if !ok || v.kind == kindNull && !g.nulls {
			return false
		}
		g.args.values[k.arg] = v
	}
	g.args.encode()
	return true
}

// add gives the key in hand a place in the block.
func (g *gathering) add(row int) *Answer {
	b, t := g.block, g.block.track
	for _, k := range t.window.pattern.keys {
		if g.args.values[k.arg].kind == kindTime {
			b.times = append(b.times, t.list.cell(row, k.column))
		}
	}
	if g.text.Cap()-g.text.Len() < len(g.args.key) {
		g.text = strings.Builder{}
		g.text.Grow(len(g.args.key) * min(max(len(b.answers), 16), 256))
	}
	g.text.Write(g.args.key)
	key := g.text.String()[g.text.Len()-len(g.args.key):]
	b.answers = append(b.answers, Answer{key: key, hash: g.args.hash, claims: g.claims.add(nil, claim{track: t, ordinal: len(b.answers)})})
	a := &b.answers[len(b.answers)-1]
	b.index.put(a)
	return a
}
