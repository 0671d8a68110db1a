package loader

import (
	"context"
	"sync/atomic"
)

const (
	// maxStrikes bounds the transactions that a statement is left alone for, to 2^maxStrikes.
	maxStrikes = 10
	// maxDeclined bounds memory.
	maxDeclined = 1024
)

// setbacks keeps a mapping that does not fit its tables from costing a failed
// statement in every transaction. A lost update does no harm.
type setbacks struct {
	strikes atomic.Int32
	wait    atomic.Int32 // transactions
}

// decline leaves a statement to learning for the rest of the transaction.
// From the second time in a row, it does for the next 1, 3, 7, … too.
func (t *transaction) decline(st *statement) {
	if !t.declined[st] {
		strikes := min(st.strikes.Load(), maxStrikes)
		st.strikes.Store(strikes + 1)
		st.wait.Store(1<<strikes - 1)
		t.noteDeclined(st)
	}
}

func (t *transaction) noteDeclined(st *statement) {
	if t.declined == nil || len(t.declined) == maxDeclined {
		t.declined = make(map[*statement]bool)
	}
	t.declined[st] = true
}

// mayMap reports whether to send a mapping's statement in place of this one.
func (t *transaction) mayMap(ctx context.Context, st *statement) bool {
	if !t.declined[st] && st.wait.Load() > 0 {
		st.wait.Add(-1)
		t.noteDeclined(st)
	}
	return !t.declined[st] && !t.stopped && t.levelAllows(ctx)
}
