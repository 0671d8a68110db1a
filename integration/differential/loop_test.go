package differential

import "slices"

// A loop runs lookups for the rows of a result.
type loop struct {
	body  []turn
	order order
	open  bool // while the rows are open
	// One row in so many is skipped, or looked up twice. 0 is none.
	skips, repeats int
}

// A turn is a lookup of a key in the loop's row.
type turn struct {
	slot slot
	call *call
}

type order uint8

const (
	forwards order = iota
	backwards
	anyOrder
	twice // forwards, and then again
)

// newLoop gives a call a loop, if its rows hold a key.
func (s shaper) newLoop(c *call, depth int) {
	slots := s.slots(c.outputs)
	if len(slots) == 0 {
		return
	}
	l := &loop{
		order: oneOf(s.dice, forwards, forwards, forwards, forwards, backwards, anyOrder, twice),
		open:  !c.unordered && !c.impure && !c.mayFail && s.oneIn(5),
		skips: oneOf(s.dice, 0, 0, 0, 4), repeats: oneOf(s.dice, 0, 0, 4),
	}
	for range oneOf(s.dice, 1, 1, 1, 2, 2, 3) {
		from := oneOf(s.dice, slots...)
		if from.of == c.keyOf && s.oneIn(4) && !slices.ContainsFunc(l.body, func(t turn) bool { return t.call == c }) {
			l.body = append(l.body, turn{from, c}) // a lookup that feeds itself
			continue
		}
		lookup := s.newCall(s.newLookup(from.of))
		if depth > 0 && s.oneIn(2) {
			s.newLoop(lookup, depth-1)
		}
		l.body = append(l.body, turn{from, lookup})
	}
	c.loop = l
}

func (l *loop) arrange(r dice, rows []row) []row {
	switch l.order {
	case backwards:
		rows = slices.Clone(rows)
		slices.Reverse(rows)
	case anyOrder:
		rows = shuffled(r, rows)
	case twice:
		rows = slices.Concat(rows, rows)
	}
	return rows
}
