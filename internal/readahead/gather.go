package readahead

import (
	"database/sql/driver"
	"slices"
)

// rowsPerKey bounds the walk along a list whose keys repeat.
const rowsPerKey = 64

// gather walks the list from the cursor and returns a block of up to size
// keys, or nil if there are too few to pay.
func (c *Cache) gather(t *track, args *Args, size, step int) *Block {
	g := gathering{
		block: &Block{
			cache: c, statement: t.loop.statement, loop: t.loop, track: t, report: Report{Source: t.list.source},
			answers: []Answer{{key: string(args.key), claims: []claim{{track: t}}}}, order: []int{0},
		},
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
		own := &b.answers[i].claims[0]
		own.rows = append(own.rows, row)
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
	b.answers = append(b.answers, Answer{key: key, claims: []claim{{track: t}}})
	return i
}
