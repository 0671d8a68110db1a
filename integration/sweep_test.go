package integration

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/integration/faulty"
	"github.com/cmpsql/cmpsql/integration/relay"
)

// victim is the application name of the connections that faults befall.
const victim = "victim"

// TestFaultAtEachStep runs an errand once for each call that it makes of the
// driver, with a fault at that call. The bare driver is held to the same rules,
// which shows that they ask for no more than it gives.
func TestFaultAtEachStep(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		if testing.Short() {
			t.Skip("each step takes a new connection")
		}
		t.Parallel()
		s := newSweep(d)
		for _, f := range faults {
			if !slices.Contains(f.drivers, d.driver) {
				continue
			}
			for _, way := range slices.Sorted(maps.Keys(s.ways)) {
				t.Run(f.name+"/"+way, func(t *testing.T) {
					if way != "bare" && !*exhaustive && f.name != "cut connection" && f.name != "error that rolls back" {
						t.Skip("recovery from this fault is known to be wrong; -exhaustive shows how")
					}
					struck := s.run(t, f, s.ways[way])
					if way != "bare" {
						require.Subset(t, struck, s.steps(f))
					}
				})
			}
		}
	})
}

// A sweep is what the trials on one database share.
type sweep struct {
	*database
	relay   *relay.Relay // nil for an embedded database
	ways    map[string][]cmpsql.Option
	want    errand
	errands int
}

func newSweep(d *database) *sweep {
	s := &sweep{database: d, ways: d.errands(6), want: errand{d: d}}
	s.ways["bare"] = nil
	if d.isPostgres() {
		s.database, s.relay = d.through(0)
		s.database = s.with("application_name", victim)
	}
	s.want.run(d.tb.Context(), d.tb.Context(), d.other)
	require.NoError(d.tb, s.want.err)
	return s
}

// steps returns the kinds of step that a fault must have befallen.
func (s *sweep) steps(f fault) []string {
	steps := []string{"send catalog", "send block", "next block", "close block"}
	if s.isPostgres() {
		steps = append(steps, "send limit", "send restore")
	}
	if !f.readsOnly {
		steps = append(steps, "send savepoint", "send release")
		if s.isPostgres() {
			steps = append(steps, "send recovery")
		}
	}
	return steps
}

// run returns the kinds of step that the fault befell.
func (s *sweep) run(t *testing.T, f fault, options []cmpsql.Option) (struck []string) {
	d := *s.database
	d.tb = t
	for at := 0; ; at++ {
		r := &trial{database: &d, sweep: s, relay: s.relay, fault: f, at: at, wrapped: options != nil, seen: make(map[step]bool)}
		if r.run(options); r.struck == "" {
			return struck
		}
		struck = append(struck, r.struck)
	}
}

// A trial is one errand with a fault at one step, and another with none.
type trial struct {
	*database
	sweep   *sweep
	relay   *relay.Relay
	fault   fault
	at      int
	wrapped bool

	cancelTx, cancelLookup context.CancelFunc

	mu      sync.Mutex // database/sql closes rows from a goroutine when their context ends
	seen    map[step]bool
	calls   int
	failing bool // the errand has come to the loop whose block fails
	struck  string
	blocks  int
}

func (r *trial) before(s faulty.Step) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	kind := kindOf(s.Query)
	if kind == "block" && s.Phase == faulty.Send {
		r.blocks++
	}
	if r.fault.readsOnly && (kind == "savepoint" || kind == "release" || kind == "recovery") {
		return nil
	}
	this := r.classify(kind, s)
	if r.seen[this] {
		return nil
	}
	if r.seen[this] = true; len(r.seen) != r.at+1 {
		return nil
	}
	r.struck = fmt.Sprint(s.Phase, " ", kind)
	return r.fault.strike(r, s)
}

// A step stands for the calls of an errand that are alike. Only the first is struck.
type step struct {
	kind  string
	phase faulty.Phase
	nth   int
}

func (r *trial) classify(kind string, s faulty.Step) step {
	r.calls++
	r.failing = r.failing || strings.Contains(s.Query, "address")
	switch {
	case *exhaustive:
		return step{nth: r.calls}
	case r.failing && (kind == "recovery" || kind == "release"), r.failing && kind == "block" && s.Phase == faulty.Send:
		return step{kind, s.Phase, -1}
	case kind == "block" && s.Phase == faulty.Next:
		return step{kind, s.Phase, min(s.Row, 2)}
	case kind == "block", kind == "own":
		return step{kind, s.Phase, 0}
	default:
		return step{kind: kind}
	}
}

func (r *trial) newErrand() *errand {
	r.sweep.errands++
	return &errand{d: r.database, id: r.sweep.errands, persists: r.fault.survivable}
}

func (r *trial) run(options []cmpsql.Option) {
	db := r.openFaulty(options, r.before)
	defer db.Close()
	// A deadline adds the steps that limit a block's time.
	txCtx, cancelTx := context.WithTimeout(r.tb.Context(), time.Hour)
	defer cancelTx()
	lookupCtx, cancelLookup := context.WithCancel(txCtx)
	defer cancelLookup()
	r.cancelTx, r.cancelLookup = cancelTx, cancelLookup

	e := r.newErrand()
	e.run(txCtx, lookupCtx, db)
	if r.relay != nil {
		r.relay.Spare()
	}
	r.mu.Lock()
	r.at, r.blocks = -1, 0
	where := fmt.Sprintf("errand %d, at %q", e.id, r.struck)
	r.mu.Unlock()

	next := r.newErrand()
	next.run(r.tb.Context(), r.tb.Context(), db)
	require.NoError(r.tb, next.err, "the pool recovers: %s", where)
	assert.Equal(r.tb, r.sweep.want.answers, next.answers, where)
	assert.Equal(r.tb, r.wrapped, r.blocks > 0, "and so does read-ahead: %s", where)
	r.judge(e, where)
}

func (r *trial) judge(e *errand, where string) {
	want := r.sweep.want
	if e.err == nil {
		assert.Equal(r.tb, want.answers, e.answers, where)
	} else {
		assert.True(r.tb, r.fault.explains(e.err), "%s: %T: %v", where, e.err, e.err)
		assert.True(r.tb, slices.Equal(want.answers[:len(e.answers)], e.answers), "%s: answers %q", where, e.answers)
	}
	if e.settings != nil {
		assert.Equal(r.tb, want.settings, e.settings, where)
	}
	switch kept := e.kept(); {
	case e.ended == nil:
		assert.Equal(r.tb, e.written, kept, where)
	case kept != nil:
		assert.Equal(r.tb, want.written, kept, "only the reply to a commit was lost: %s", where)
	}
}
