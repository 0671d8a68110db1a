package differential

import "slices"

// maxAttempts bounds the runs spent on shrinking.
const maxAttempts = 1500

// A shrinker looks for a smaller program that still fails.
type shrinker struct {
	best     *program
	fails    func(*program) bool
	attempts int
}

func shrink(p *program, fails func(*program) bool) *program {
	s := &shrinker{best: p, fails: fails}
	for before := (*program)(nil); before != s.best; {
		before = s.best
		for i := len(s.best.units) - 1; i >= 0; i-- {
			s.try(func(p *program) { p.units = slices.Delete(p.units, i, i+1) })
		}
		for i := range s.best.units {
			s.dropSteps(i)
		}
		s.simplify()
	}
	return s.best
}

// try keeps a change if the program still fails with it.
func (s *shrinker) try(change func(*program)) {
	p := &program{settings: s.best.settings, units: mapped(s.best.units, func(u *unit) *unit {
		clone := *u
		clone.steps = slices.Clone(u.steps)
		return &clone
	})}
	change(p)
	same := p.settings == s.best.settings && slices.EqualFunc(p.units, s.best.units, func(a, b *unit) bool {
		return a.route == b.route && a.commit == b.commit && slices.Equal(a.steps, b.steps)
	})
	if !same && s.attempts < maxAttempts {
		if s.attempts++; s.fails(p) {
			s.best = p
		}
	}
}

func (s *shrinker) dropSteps(unit int) {
	for size := len(s.best.units[unit].steps) / 2; size > 0; size /= 2 {
		for end := len(s.best.units[unit].steps); end > 0; end -= size {
			s.try(func(p *program) {
				u := p.units[unit]
				dropped := slices.Clone(u.steps[min(max(end-size, 0), len(u.steps)):min(end, len(u.steps))])
				// Rows that stayed open for longer could come to lie under a write.
				u.steps = slices.DeleteFunc(u.steps, func(s *step) bool {
					return s.action != doClose && slices.Contains(dropped, s) || slices.Contains(dropped, s.opener)
				})
			})
		}
	}
}

func (s *shrinker) simplify() {
	s.try(func(p *program) { p.spec = nil })
	s.try(func(p *program) { p.pageSize = 0 })
	s.try(func(p *program) { p.listCacheMax = 0 })
	s.try(func(p *program) { p.maxMemory = 0 })
	s.try(func(p *program) { p.snapshotOnly = false })
	s.try(func(p *program) { p.deadline = false })
	s.try(func(p *program) { p.thrifty = false })
	for i := range s.best.units {
		s.try(func(p *program) { p.units[i].commit = false })
	}
}
