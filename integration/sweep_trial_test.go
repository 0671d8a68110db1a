package integration

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/integration/faulty"
	"github.com/cmpsql/cmpsql/internal/spy"
)

// A trial is one errand with a fault at one step, and another with none.
type trial struct {
	*database
	sweep *sweep
	fault fault

	backend                int64
	cancelTx, cancelLookup context.CancelFunc

	mu     sync.Mutex             // database/sql closes rows from a goroutine when their context ends
	aim    func(faulty.Step) bool // nil outside the first errand
	struck string
	blocks int
}

// try strikes the first step that aim accepts. It is bare if options is nil.
func (s *sweep) try(t *testing.T, f fault, options []cmpsql.Option, aim func(faulty.Step) bool) *trial {
	d := *s.database
	d.tb = t
	r := &trial{database: &d, sweep: s, fault: f}
	db := d.openFaulty(options, r.before)
	defer db.Close()

	e := r.runStruck(db, aim)
	where := fmt.Sprintf("errand %d, at %q", e.id, r.struck)
	next := r.newErrand()
	next.run(t.Context(), t.Context(), db)
	require.NoError(t, next.err, "the pool recovers: %s", where)
	assert.Equal(t, s.want.answers, next.answers, where)
	assert.Equal(t, s.want.written, next.kept(), where)
	if !f.raised || !strings.HasSuffix(r.struck, "catalog") {
		assert.Equal(t, options != nil, r.blocks > 0, "and so does read-ahead: %s", where)
	}
	r.judge(e, where)
	return r
}

func (r *trial) before(s faulty.Step) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if s.Phase == faulty.Send && spy.IsBlock(s.Query) {
		r.blocks++
	}
	if r.aim == nil || !r.aim(s) || r.struck != "" {
		return nil
	}
	r.struck = fmt.Sprint(s.Phase, " ", kindOf(s.Query))
	return r.fault.strike(r, s)
}

func (r *trial) setAim(aim func(faulty.Step) bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.aim, r.blocks = aim, 0
}

func (r *trial) newErrand() *errand {
	r.sweep.errands++
	return &errand{d: r.database, id: r.sweep.errands, scoped: r.sweep.scoped, persists: r.fault.survivable || r.sweep.scoped}
}

func (r *trial) runStruck(db *sql.DB, aim func(faulty.Step) bool) *errand {
	if !r.isSQLite() {
		defer r.sweep.relay.Spare()
		whoAmI := r.pick("SELECT pg_backend_pid()", "SELECT connection_id()")
		require.NoError(r.tb, db.QueryRowContext(r.tb.Context(), whoAmI).Scan(&r.backend))
	}
	// A deadline adds the steps that limit a block's time.
	txCtx, cancelTx := context.WithTimeout(r.tb.Context(), time.Hour)
	defer cancelTx()
	lookupCtx, cancelLookup := context.WithCancel(txCtx)
	defer cancelLookup()
	r.cancelTx, r.cancelLookup = cancelTx, cancelLookup

	r.setAim(aim)
	defer r.setAim(nil)
	e := r.newErrand()
	e.run(txCtx, lookupCtx, db)
	return e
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
	case e.scoped: // a write whose reply was lost may be there too
		assert.Subset(r.tb, kept, e.written, where)
	case e.ended == nil:
		assert.Equal(r.tb, e.written, kept, where)
	case kept != nil:
		assert.Equal(r.tb, want.written, kept, "only the reply to a commit was lost: %s", where)
	}
}
