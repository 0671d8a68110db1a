package differential

import (
	"fmt"
	"slices"

	"github.com/stretchr/testify/require"
)

// A rule is a guarantee that a run can break.
type rule string

const (
	sameAnswer   rule = "the wrapper and the bare driver gave different results"
	sameDatabase rule = "the wrapper and the bare driver left different rows"
	mustBeSent   rule = "a statement that has to reach the database did not"
	recentAnswer rule = "an answer from memory was not true at any moment that the guarantees allow"
	servedOnce   rule = "an answer was served more often than its key was listed"
)

// A difference is a broken rule.
type difference struct {
	rule      rule
	unit      *unit
	step      *step // nil for the end of the unit, or of the program
	got, want []string
	detail    string
}

// judge repeats on the bare driver what the wrapper was asked. It returns the
// first difference, if any, and how many answers were recent but not exact.
func (w *world) judge(p *program, h history) (first *difference, stale int) {
	r := w.bareRunner(p.settings)
	for i, u := range p.units {
		o := oracle{runner: r, record: record{w.engine, u, h.units[i], p.maxAge}, past: make(map[int][][]string)}
		r.begin(u)
		first = o.follow()
		if got, want := h.units[i][len(u.steps)], r.end(u); first == nil && !slices.Equal(got.seen, want.seen) {
			first = &difference{rule: sameAnswer, got: got.seen, want: want.seen}
		}
		if stale += o.stale; first != nil {
			first.unit = u
			break
		}
	}
	left := r.finish(p)
	for _, name := range append(mapped(w.tables, func(t *table) string { return t.name }), "visits") {
		if first == nil && !slices.Equal(left[name], h.left[name]) {
			first = &difference{rule: sameDatabase, got: h.left[name], want: left[name], detail: "in " + name}
		}
	}
	return first, stale
}

// An oracle follows one unit on the bare driver.
type oracle struct {
	*runner
	record
	past  map[int][][]string // by step: its results at earlier moments that its answer may come from
	stale int
}

func (o *oracle) follow() *difference {
	recent := !o.unit.snapshot(o.engine) && !o.settings.snapshotOnly
	for i, s := range o.unit.steps {
		got := o.outcomes[i]
		if got.refused || s.action == doNext || s.action == doClose || s.action == doPause {
			continue
		}
		if s.action == doSecond && recent {
			o.remember(i)
		}
		d := &difference{step: s, got: got.seen, want: o.ask(i).seen}
		same := slices.Equal(d.got, d.want)
		switch {
		case o.served(i) && (s.impure || o.unit.frame == inNothing):
			d.rule = mustBeSent
		case o.served(i) && recent:
			if d.rule, d.detail = o.checkRecent(i, same, d.got); !same {
				o.stale++
			}
		case !same:
			d.rule = sameAnswer
		}
		if d.rule != "" {
			return d
		}
	}
	return nil
}

// ask runs a step. Bare drivers refuse a statement under open rows, so these
// are read at once, as far as the program read them.
func (o *oracle) ask(i int) *outcome {
	s := *o.unit.steps[i]
	if s.open {
		s.open, s.take = false, max(o.outcomes[i].nexts, 1)
	}
	return o.do(&s)
}

// remember runs, just before the second session commits, the later lookups
// whose answers may have been loaded since its last commit.
func (o *oracle) remember(commit int) {
	guard := func(statement string) {
		if o.engine == postgres && o.tx != nil {
			_, err := o.tx.ExecContext(o.ctx, statement+" oracle")
			require.NoError(o.t, err)
		}
	}
	guarded := false
	for i := commit + 1; i < len(o.unit.steps); i++ {
		if !o.served(i) || !o.loadedFor(i, commit) {
			continue
		}
		if !guarded {
			guard("SAVEPOINT")
			guarded = true
		}
		if then := o.ask(i); then.failed {
			guard("ROLLBACK TO")
		} else {
			o.past[i] = append(o.past[i], then.seen)
		}
	}
	if guarded {
		guard("RELEASE")
	}
}

// checkRecent judges an answer that did not come from its own statement, below snapshot isolation.
func (o *oracle) checkRecent(i int, current bool, got []string) (rule, string) {
	earlier := slices.ContainsFunc(o.past[i], func(then []string) bool { return slices.Equal(then, got) })
	if !earlier && (!current || !o.loadedFor(i, i+1)) {
		floor, why := o.floor(i)
		return recentAnswer, fmt.Sprintf("it has to be read at step %d or later, because of %s", floor+1, why)
	}
	listed, known := o.listings(i)
	turns := max(listed, 1)
	if known && o.servings(i) > turns {
		return servedOnce, fmt.Sprintf("listed %d times, served %d times", listed, o.servings(i))
	}
	return "", ""
}
