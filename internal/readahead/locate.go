package readahead

import "slices"

// nearby is a step along a list too small to be chance.
const nearby = 2

// effort is how many more cells may be compared in searches that lead
// nowhere. Lookups and listed cells earn it, so such searches stay a small
// share of the work. Learning has its own, as it searches every column.
type effort struct{ locate, fit int }

const (
	effortPerLookup = 1024
	effortPerCell   = 16
)

func (e *effort) earn(cells int) {
	e.locate += cells
	e.fit += cells
}

// A place is where a lookup's key stands in a list.
type place struct {
	pattern  *pattern
	list     *List
	row      int
	distance int  // from the row of the lookup before
	again    bool // the program has looked this row up already
}

// better prefers a row not yet looked up, then a pattern that pays, then the shorter step.
func (p place) better(than place) bool {
	switch {
	case than.list == nil:
		return p.list != nil
	case p.again != than.again:
		return than.again
	case p.pattern != than.pattern && p.pattern.habit.waiting() != than.pattern.habit.waiting():
		return than.pattern.habit.waiting()
	default:
		return p.distance < than.distance
	}
}

// find returns the place of the loop's latest lookup, learning a new
// pattern if the known ones explain it poorly. Its list is nil if there is none.
func (c *Cache) find(l *loop, args []value) place {
	if c.effort.earn(effortPerLookup); c.effort.locate < 0 {
		return l.next(args)
	}
	var best place
	for _, p := range l.statement.knownPatterns() {
		if p.takes(args) {
			if at := c.locate(l, p, args); at.list != nil && at.better(best) {
				best = at
			}
		}
	}
	if best.list != nil && !best.again && best.distance <= nearby && !l.changesConstants(best, args) {
		return best
	}
	// The same row once more is no sign of another list.
	if before, ok := l.earlier(1); ok && best.again && slices.Equal(before.args, args) {
		return best
	}
	// A block repeats the keys that it was loaded for. Following it would
	// let a second reading of a row pass for a first.
	f := c.fit(l, best.again)
	if f.list == nil && best.list == nil {
		return c.findInOwnAnswer(l, args)
	}
	if f.list == nil || best.list != nil && f.distance > nearby {
		return best
	}
	p := l.statement.learn(f.list.source, f.keys)
	if t, opened := c.follow(l, p, f.list, args); opened {
		t.visit(f.earlierRow)
	}
	return c.locateIn(l, p, f.list, args)
}

// findInOwnAnswer learns that a lookup feeds itself, from the answer that it had
// last. Its chains may be too long for two turns to be in the loop's history.
func (c *Cache) findInOwnAnswer(l *loop, args []value) place {
	before, ok := l.earlier(1)
	if !ok || l.servedMark == 0 || c.servedCount-l.servedMark >= servedLogSize {
		return place{}
	}
	a := c.served[(l.servedMark-1)%servedLogSize].answer
	if a == nil || a.block.loop != l || len(a.Rows) != 1 {
		return place{}
	}
	var keys []keyColumn
	for arg, v := range args {
		if v == before.args[arg] {
			continue
		}
		column := slices.IndexFunc(a.Rows[0].Values, v.comesFrom)
		if column < 0 || column >= maxListColumns || v.kind == kindNull {
			return place{}
		}
		keys = append(keys, keyColumn{arg: arg, column: column, kind: v.kind})
	}
	// A column that repeats the key that it was looked up by lists nothing.
	if keys == nil || before.args[keys[0].arg].comesFrom(a.Rows[0].Values[keys[0].column]) || l.statement.stopped(l.statement, keys) {
		return place{}
	}
	return c.locateIn(l, l.statement.learn(l.statement, keys), a.block.rows, args)
}

// changesConstants reports a lookup that would follow a list anew with other
// constants. The pattern may have taken a key for one.
func (l *loop) changesConstants(at place, args []value) bool {
	return l.trackOf(at.pattern, at.list, at.pattern.constants(args)) == nil &&
		slices.ContainsFunc(l.tracks, func(t *track) bool { return t.window.pattern == at.pattern && t.list == at.list })
}

// next looks only where the loop is expected, which takes no effort.
func (l *loop) next(args []value) place {
	for _, t := range l.tracks {
		p, row := t.window.pattern, t.cursor+1
		if row < t.list.rows && !t.list.closedTo(l.apart) && t.mark(row) != markUsed && p.takes(args) &&
			p.matches(t.list, row, args) && p.constants(args) == t.constants {
			return place{pattern: p, list: t.list, row: row, distance: 1}
		}
	}
	return place{}
}

// locate looks for the key in the latest list that holds it.
func (c *Cache) locate(l *loop, p *pattern, args []value) place {
	for _, list := range slices.Backward(c.lists) {
		if list.source.id != p.source || list.closedTo(l.apart) {
			continue
		}
		if at := c.locateIn(l, p, list, args); at.list != nil {
			return at
		}
	}
	return place{}
}

// locateIn searches on from the row last looked up, and then back from it.
func (c *Cache) locateIn(l *loop, p *pattern, list *List, args []value) place {
	t := l.trackOf(p, list, p.constants(args))
	if t == nil {
		t = &track{cursor: -1}
	}
	var found place
	try := func(row int) bool {
		if c.effort.locate--; !p.matches(list, row, args) {
			return false
		}
		at := place{pattern: p, list: list, row: row, distance: t.distance(row), again: t.mark(row) == markUsed}
		if at.better(found) {
			found = at
		}
		return !at.again
	}
	if t.wentBack && t.cursor > 0 && try(t.cursor-1) {
		return found
	}
	for row := t.cursor + 1; row < list.rows; row++ {
		if try(row) {
			return found
		}
	}
	for row := t.cursor; row >= 0; row-- {
		if try(row) {
			break
		}
	}
	return found
}
