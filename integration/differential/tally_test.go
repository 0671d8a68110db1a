package differential

import "fmt"

// A tally says how much a run has put to the test.
type tally struct {
	programs, queries, errors int
	commits                   int // by the second session
	stale                     int // answers that were recent but not exact
	unrepeatable              int // programs that passed when they were run again
	compiled                  int // short loops' lookups that the wrapper prepared
	// Answers that sent nothing to the database. Each counts once in each line.
	learned, mapped       int
	exact, recent, scoped int
}

func (t *tally) add(e engine, p *program, h history, stale int) {
	t.programs++
	t.stale += stale
	for i, u := range p.units {
		for j, s := range u.steps {
			switch o := h.units[i][j]; {
			case o.failed:
				t.errors++
			case s.action == doSecond && o.seen[0] != "refused":
				t.commits++
			case s.action == doQuery:
				if t.queries++; !o.reached {
					t.addServed(e, p, u)
				} else if o.compiled {
					t.compiled++
				}
			}
		}
	}
}

func (t *tally) addServed(e engine, p *program, u *unit) {
	if p.spec == nil {
		t.learned++
	} else {
		t.mapped++
	}
	switch {
	case u.frame == inScope:
		t.scoped++
	case u.snapshot(e):
		t.exact++
	default:
		t.recent++
	}
}

func (t *tally) String() string {
	return fmt.Sprintf("%d programs, %d answers, %d errors, %d commits by a second session; "+
		"%d answers from memory: %d learned and %d with a mapping; %d under a snapshot, %d below one and %d in a scope; %d out of date",
		t.programs, t.queries, t.errors, t.commits, t.learned+t.mapped, t.learned, t.mapped, t.exact, t.recent, t.scoped, t.stale) +
		when(t.compiled > 0, fmt.Sprintf("; %d lookups prepared for a short loop", t.compiled)) +
		when(t.unrepeatable > 0, fmt.Sprintf("; %d met a lock by chance, and passed when run again", t.unrepeatable))
}
