package differential

import (
	"database/sql"
	"slices"
	"time"
)

const (
	longAge  = time.Hour
	shortAge = 15 * time.Millisecond
	maxDepth = 4 // ends a lookup that feeds itself
)

// A walk writes a program as it runs it through the wrapper, since its keys come from its results.
type walk struct {
	shaper
	runner *runner

	// Of the unit in hand:
	unit       *unit
	outcomes   []*outcome
	budget     int      // queries left
	calm       int      // one turn in so many is disturbed
	path       []*call  // the loops that it is in
	read       []*table // by its lookups
	savepoints int
	aborted    bool
}

// generate returns the program of a seed, and its run through the wrapper.
func (w *world) generate(seed uint64) (*program, history) {
	r := newDice(seed, forProgram)
	p := &program{settings: newSettings(r, w.schema)}
	p.thrifty = seed%8 == 6
	k := &walk{shaper: shaper{schema: w.schema, dice: r, plain: p.spec != nil}, runner: w.wrappedRunner(p.settings)}
	lists := make([]*call, oneOf(r, 1, 1, 2))
	for i := range lists {
		lists[i] = k.newCall(k.newList())
		k.newLoop(lists[i], r.IntN(3))
	}

	// Units share their calls, so that later ones meet what the connector has learned.
	var h history
	units, budget := r.between(1, 2), r.between(16, 32)
	if r.oneIn(16) {
		units, budget = r.between(1, 4), r.between(60, 150)
	}
	for range units {
		k.unit, k.outcomes, k.read, k.savepoints, k.aborted = k.newUnit(), nil, nil, 0, false
		k.budget, k.calm = budget/units, oneOf(r, 3, 6, 6, 12, 1000)
		k.runner.begin(k.unit)
		for i := 0; i < 3 && k.budget > 0; i++ {
			k.visit(oneOf(r, lists...), nil)
		}
		p.units, h.units = append(p.units, k.unit), append(h.units, append(k.outcomes, k.runner.end(k.unit)))
	}
	h.left = k.runner.finish(p)
	return p, h
}

func newSettings(r dice, s *schema) settings {
	chosen := settings{maxAge: longAge, snapshotOnly: r.oneIn(20), deadline: r.oneIn(10)}
	if r.oneIn(2) {
		chosen.spec = new(newSpec(r, s))
	}
	if r.oneIn(3) {
		chosen.pageSize = oneOf(r, 0, 2, 4, 5)
		chosen.listCacheMax = oneOf(r, 0, 1, 2, 4)
		chosen.maxMemory = oneOf[int64](r, 0, 2<<10, 8<<10, 16<<10, 32<<10)
	}
	if r.oneIn(12) {
		chosen.maxAge = shortAge
	}
	return chosen
}

func (k *walk) newUnit() *unit {
	u := &unit{commit: k.oneIn(2)}
	switch {
	case k.oneIn(30):
		u.frame = inNothing
	case k.oneIn(5):
		u.frame = inScope
	case k.engine == sqlite:
		if k.oneIn(6) {
			u.level, u.route = sql.LevelReadUncommitted, bySession
		}
	case !k.oneIn(4):
		u.level = oneOf(k.dice, sql.LevelReadUncommitted, sql.LevelReadCommitted, sql.LevelReadCommitted,
			sql.LevelRepeatableRead, sql.LevelRepeatableRead, sql.LevelSerializable)
		u.route = oneOf(k.dice, byOptions, byOptions, byStatement, bySession)
	}
	return u
}

func (k *walk) do(s *step) *outcome {
	o := k.runner.do(s)
	k.unit.steps, k.outcomes = append(k.unit.steps, s), append(k.outcomes, o)
	if o.failed && !o.refused && !k.aborted && k.engine == postgres && k.unit.frame == inTransaction {
		// Nothing more can succeed, but what was preloaded could still be served by mistake.
		k.aborted = true
		if k.savepoints == 0 {
			k.budget = min(k.budget, 2)
		}
	}
	return o
}

// visit runs a call, and its loop.
func (k *walk) visit(c *call, key []any) {
	if k.budget <= 0 || c.impure && !k.mayWrite() {
		return
	}
	k.budget--
	s, l := c.bind(k.engine, key), c.loop
	if len(k.path) == maxDepth {
		l = nil
	}
	if l != nil && l.open {
		// A statement of SQLite's has one result at a time.
		s.open, s.take, s.prepared = true, 1, s.prepared && k.engine != sqlite
	}
	if c.keyOf != nil {
		k.read = append(append(k.read, c.keyOf), s.lists...)
	}
	o := k.do(s)
	if k.engine == mariadb && k.unit.frame == inTransaction && !s.open && !o.failed && k.oneIn(40) {
		// These ask about the statement before, which may never have been sent.
		question := oneOf(k.dice, "SELECT FOUND_ROWS()", "SELECT ROW_COUNT()", "SHOW WARNINGS")
		if slices.Contains(s.key, nil) {
			question = "SHOW WARNINGS" // an aggregate by NULL leaves FOUND_ROWS() as an earlier statement set it
		}
		k.do(&step{action: doQuery, impure: true, sql: question})
	}
	if l == nil {
		return
	}

	k.path = append(k.path, c)
	defer func() { k.path = k.path[:len(k.path)-1] }()
	if !s.open {
		for _, row := range l.arrange(k.dice, o.rows) {
			k.turn(l, row)
		}
		return
	}
	for i := 0; i < len(o.rows) && k.budget > 0; i++ {
		k.turn(l, o.rows[i])
		k.do(&step{action: doNext, opener: s})
	}
	k.do(&step{action: doClose, opener: s})
}

func (k *walk) turn(l *loop, r row) {
	if k.budget <= 0 || l.skips > 0 && k.oneIn(l.skips) {
		return
	}
	for _, t := range l.body {
		key := mapped(t.slot.at, func(i int) any { return r.values[i] })
		if k.oneIn(40) {
			key = t.slot.of.anyKey(k.dice)
		}
		k.disturb()
		k.visit(t.call, key)
		if l.repeats > 0 && k.oneIn(l.repeats) {
			k.disturb()
			k.visit(t.call, key)
		}
	}
}

// mayWrite is false under SQLite's open rows, as it leaves undefined whether they see the write.
func (k *walk) mayWrite() bool { return k.engine != sqlite || len(k.runner.readers) == 0 }
