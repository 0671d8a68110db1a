package differential

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// The oracle has to object to runs that a sound wrapper never makes, so these
// are forged: real runs on the bare driver, with one answer passed off as preloaded.
func TestOracleObjects(t *testing.T) {
	g := targets[len(targets)-1]
	w := newWorld(t, g, g.newDatabase(t), 0)
	defer w.close()
	w.exec("CREATE TABLE pair (id integer, n integer)", "INSERT INTO pair VALUES (1001, 1)")

	var (
		list   = step{sql: "SELECT id FROM pair"}
		lookup = step{sql: "SELECT n FROM pair WHERE id = ?", args: []any{1001}, key: []any{1001}}
		commit = step{action: doSecond, sql: "UPDATE pair SET n = n + 1"}
		write  = step{action: doExec, sql: "DELETE FROM pair WHERE id = 0", impure: true}
		fail   = step{sql: "SELECT missing"}
		pause  = step{action: doPause}
	)
	for _, c := range []struct {
		name    string
		between []step // the lookup, and its repeat from memory
		twice   bool
		exact   bool
		want    rule
	}{
		{name: "recent", between: []step{commit}},
		{name: "under a snapshot", between: []step{commit}, exact: true, want: sameAnswer},
		{name: "older than a write", between: []step{commit, write}, want: recentAnswer},
		{name: "older than an error", between: []step{commit, fail}, want: recentAnswer},
		{name: "older than its key", between: []step{commit, list}, want: recentAnswer},
		{name: "older than the limit", between: []step{pause}, want: recentAnswer},
		{name: "served twice", twice: true, want: servedOnce},
	} {
		t.Run(c.name, func(t *testing.T) {
			// With no transaction, SQLite sees each commit.
			u := &unit{frame: inScope}
			steps := append(append([]step{list, lookup}, c.between...), lookup)
			if c.twice {
				steps = append(steps, lookup)
			}
			u.steps = mapped(steps, func(s step) *step { return &s })
			p := &program{settings: settings{maxAge: longAge, snapshotOnly: c.exact}, units: []*unit{u}}
			if len(c.between) > 0 && c.between[0].action == doPause {
				p.maxAge = time.Millisecond
			}

			w.exec("UPDATE pair SET n = 1")
			h := w.bareRunner(p.settings).run(p)
			for _, o := range h.units[0][2+len(c.between) : len(steps)] {
				o.seen, o.sent, o.reached = h.units[0][1].seen, false, false
			}
			w.exec("UPDATE pair SET n = 1")
			var got rule
			if d, _ := w.judge(p, h); d != nil {
				got = d.rule
			}
			require.Equal(t, c.want, got)
		})
	}
}

func TestShrinkKeepsWhatFails(t *testing.T) {
	steps := mapped(make([]step, 40), func(s step) *step { return &s })
	steps[30].action, steps[30].opener = doClose, steps[7]
	p := &program{settings: settings{pageSize: 2, maxMemory: 100}, units: []*unit{{steps: steps[:5]}, {steps: steps[5:]}}}

	small := shrink(p, func(p *program) bool {
		var needed int
		for _, u := range p.units {
			for _, s := range u.steps {
				if s == steps[7] || s == steps[21] {
					needed++
				}
			}
		}
		return needed == 2 && p.pageSize == 2
	})
	require.Equal(t, settings{pageSize: 2}, small.settings)
	require.Len(t, small.units, 1)
	require.Len(t, small.units[0].steps, 3)
	require.Same(t, steps[30], small.units[0].steps[2], "open rows are still closed")
}
