package integration

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/integration/faulty"
	"github.com/cmpsql/cmpsql/integration/relay"
	"github.com/cmpsql/cmpsql/internal/spy"
)

// A sweep is what the trials on one database share.
type sweep struct {
	*database
	relay   *relay.Relay // nil for an embedded database
	ways    []way
	scoped  bool // its errands are
	want    errand
	errands int
}

func newSweep(t *testing.T, d *database) *sweep {
	if testing.Short() {
		t.Skip("each trial takes a new connection")
	}
	t.Parallel()
	s := &sweep{database: d, ways: d.errands(8), want: errand{d: d}}
	if !d.isSQLite() {
		s.database, s.relay = d.through(0)
	}
	s.want.run(t.Context(), t.Context(), d.other)
	require.NoError(t, s.want.err)
	return s
}

// TestFaultAtEachStep runs an errand once for each call that it makes of the
// driver, with a fault at that call. The bare driver is held to the same rules,
// which shows that they ask for no more than it gives.
func TestFaultAtEachStep(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) { newSweep(t, d).eachFault(t) })
}

func TestFaultAtEachStepInAScope(t *testing.T) {
	on(t, unlikeDrivers, func(t *testing.T, d *database) {
		s := newSweep(t, d)
		if s.scoped = true; !*exhaustive {
			s.ways = s.ways[:1] // a mapping changes the blocks, not the steps around them
		}
		s.eachFault(t)
	})
}

func (s *sweep) eachFault(t *testing.T) {
	for _, f := range faults {
		if !slices.Contains(f.drivers, s.driver) {
			continue
		}
		t.Run(f.name+"/bare", func(t *testing.T) { require.Contains(t, s.eachStep(t, f, nil), "next own") })
		for _, w := range s.ways {
			t.Run(f.name+"/"+w.name, func(t *testing.T) { require.Subset(t, s.eachStep(t, f, w.options), s.mustStrike(f)) })
		}
	}
	t.Logf("%d trials", s.errands/2)
}

// mustStrike returns the kinds of step that a fault must have befallen.
func (s *sweep) mustStrike(f fault) []string {
	var sent []string
	switch {
	case s.isPostgres() && s.scoped:
		sent = []string{"begin", "limit", "rollback"}
	case s.isPostgres():
		sent = []string{"savepoint", "limit", "restore", "recovery", "release"}
	case s.isSQLite() && !s.scoped:
		sent = []string{"begin"}
	case !s.scoped:
		sent = []string{"savepoint", "release"}
	}
	steps := []string{"send catalog", "send block", "next block", "close block"}
	for _, kind := range sent {
		if !f.readsOnly || !controls(kind) {
			steps = append(steps, "send "+kind)
		}
	}
	return steps
}

// eachStep returns the kinds of step that the fault befell.
func (s *sweep) eachStep(t *testing.T, f fault, options []cmpsql.Option) (struck []string) {
	for at := 0; ; at++ {
		count := stepCounter{seen: make(map[step]bool)}
		r := s.try(t, f, options, func(call faulty.Step) bool {
			kind := kindOf(call.Query)
			if f.readsOnly && controls(kind) {
				return false
			}
			return count.add(kind, call) > at
		})
		if r.struck == "" {
			return struck
		}
		struck = append(struck, r.struck)
	}
}

// A step stands for the calls of an errand that are alike. Only the first is struck.
type step struct {
	kind  string
	phase faulty.Phase
	nth   int
}

type stepCounter struct {
	seen    map[step]bool
	failing bool // the errand has come to the loop whose block fails
}

// add returns how many different steps there have been.
func (c *stepCounter) add(kind string, s faulty.Step) int {
	this := step{kind: kind}
	switch c.failing = c.failing || strings.Contains(s.Query, "address"); {
	case *exhaustive:
		this.nth = len(c.seen)
	case c.failing && kind != "own" && kind != "catalog" && s.Phase == faulty.Send:
		this.nth = -1
	case kind == "block" && s.Phase == faulty.Next:
		this.phase, this.nth = s.Phase, min(s.Row, 2)
	case kind == "block", kind == "own":
		this.phase = s.Phase
	}
	c.seen[this] = true
	return len(c.seen)
}

// A driver has read ahead of the step that it is on, so only the relay can end
// a block in the middle of a row, or between its last row and its end.
func TestConnectionCutAtEachByteOfABlock(t *testing.T) {
	stride := 23
	if *exhaustive {
		stride = 1
	}
	on(t, networkDrivers, func(t *testing.T, d *database) {
		s := newSweep(t, d)
		for _, w := range s.ways {
			t.Run(w.name, func(t *testing.T) {
				bytes := 0
				cut := fault{explains: isLostConnection, strike: func(*trial, faulty.Step) error { s.relay.CutAfter(bytes); return nil }}
				for ; ; bytes += stride {
					var sent, outlasted bool
					s.try(t, cut, w.options, func(call faulty.Step) bool {
						if sent && !spy.IsBlock(call.Query) && s.relay.Spare() {
							outlasted = true
						}
						sent = sent || spy.IsBlock(call.Query)
						return sent
					})
					if outlasted {
						break
					}
					require.Less(t, bytes, 1<<14, "the block never ends")
				}
				t.Logf("%d cuts", bytes/stride)
				require.Greater(t, bytes, 100)
			})
		}
	})
}
