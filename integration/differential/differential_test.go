package differential

import (
	"flag"
	"testing"

	"github.com/stretchr/testify/assert"
)

var (
	firstSeed = flag.Uint64("seed", 0, "the seed of the first program")
	programs  = flag.Uint64("programs", 900, "how many programs to run, over all drivers")
)

// batch is how many seeds in a row share a schema and a driver.
const batch = 50

func TestDifferential(t *testing.T) {
	for i, g := range targets {
		t.Run(g.name, func(t *testing.T) {
			t.Parallel()
			var dsn string
			var total tally
			defer func() { t.Log(&total) }()
			first, end := *firstSeed, *firstSeed+*programs
			for n := first / batch; n*batch < end; n++ {
				if n%uint64(len(targets)) != uint64(i) {
					continue
				}
				if dsn == "" {
					dsn = g.newDatabase(t)
				}
				w := newWorld(t, g, dsn, n)
				for seed := max(first, n*batch); seed < min(end, (n+1)*batch); seed++ {
					w.try(seed, &total)
				}
				w.close()
			}
			// A replay of a few programs need not read ahead.
			if total.programs >= batch {
				assert.Positive(t, total.learned, "answers from memory with no mapping")
				assert.Positive(t, total.mapped, "answers from memory with a mapping")
				assert.Positive(t, total.exact, "answers from memory under snapshot isolation")
				assert.Positive(t, total.scoped, "answers from memory in a scope")
				assert.Equal(t, g.engine == sqlite, total.compiled > 0, "lookups prepared for a short loop")
			}
		})
	}
}

// try ends the test if the program of a seed breaks a guarantee.
func (w *world) try(seed uint64, total *tally) {
	passed := false
	defer func() { // after a panic too
		if !passed {
			w.t.Logf("to replay, in integration/: go test ./differential -run Differential -seed %d -programs 1", seed)
		}
	}()
	p, h := w.generate(seed)
	d, stale := w.judge(p, h)
	total.add(w.engine, p, h, stale)
	if d != nil && w.byChance(p, d) {
		total.unrepeatable++
		d = nil
	}
	if passed = d == nil; passed {
		return
	}
	p = shrink(p, func(smaller *program) bool {
		run := w.wrappedRunner(smaller.settings).run(smaller)
		found, _ := w.judge(smaller, run)
		if found == nil || found.rule != d.rule {
			return false
		}
		h, d = run, found
		return true
	})
	w.t.Fatalf("seed %d: %s\n\n%s", seed, d.rule, w.report(p, h, d))
}

// byChance reports a lock that the second session met on one side only, and
// not each time. Which gaps InnoDB locks depends on when it purges dead rows.
func (w *world) byChance(p *program, d *difference) bool {
	if w.engine != mariadb || d.step == nil || d.step.action != doSecond {
		return false
	}
	for range 8 {
		if again, _ := w.judge(p, w.wrappedRunner(p.settings).run(p)); again == nil {
			return true
		}
	}
	return false
}
