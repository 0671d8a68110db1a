package loader

import (
	"context"
	"database/sql/driver"
	"math"
	"time"

	"github.com/cmpsql/cmpsql/internal/dialect"
)

const (
	// deadlineShare is the part of a lookup's time left after which its block
	// is given up, so that the lookup itself can still be sent.
	deadlineShare = 3
	// minUnlimited is the least time left in which to risk a block that cannot
	// be given up. Interrupting SQLite would end all of its open statements.
	minUnlimited = 3 * time.Second
)

// noteDeadline takes the deadline of the lookup in hand or of the
// transaction, and reports whether it leaves time to read ahead.
func (t *transaction) noteDeadline(ctx context.Context) bool {
	t.deadline, _ = t.ctx.Deadline()
	if d, ok := ctx.Deadline(); ok && (t.deadline.IsZero() || d.Before(t.deadline)) {
		t.deadline = d
	}
	d := t.shared.dialect
	return t.deadline.IsZero() || d.LimitQuery != "" || d.Timed != nil || time.Until(t.deadline) > minUnlimited
}

// limited keeps a key that is slow to load, and may never be asked for, from
// running out the program's deadline. Cancelling would cost the connection,
// so the server has to stop by itself. It needs the guard. always asks for
// the block's settings even with no deadline.
func (t *transaction) limited(ctx context.Context, always bool, query string, run func(query string) error) (err error) {
	d := t.shared.dialect
	if d.Timed != nil && !t.deadline.IsZero() {
		return run(d.Timed(query, time.Until(t.deadline)/deadlineShare))
	}
	if d.LimitQuery == "" || t.deadline.IsZero() && !always {
		return run(query)
	}
	if t.scope != nil {
		// The settings last as long as a transaction does.
		if err := t.execHidden(ctx, dialect.Begin); err != nil {
			return err
		}
		defer func() { err = firstError(err, t.rollBack(context.WithoutCancel(ctx))) }()
	}
	var limit driver.Value // NULL for none
	if ms := (time.Until(t.deadline) / deadlineShare).Milliseconds(); !t.deadline.IsZero() {
		limit = min(max(ms, 1), math.MaxInt32)
	}
	var old string
	if err := t.runHidden(ctx, d.LimitQuery, []driver.Value{limit}, firstText(&old)); err != nil {
		return err
	}
	if err := run(query); err != nil || t.scope != nil {
		return err // rolling back to the guard restores the settings
	}
	return t.runHidden(ctx, d.RestoreQuery, []driver.Value{old}, firstText(&old))
}

// rollBack ends a transaction of our own. A cancellation can hit the ROLLBACK
// too, and the connection must not go back to the pool as it then is.
func (t *transaction) rollBack(ctx context.Context) (err error) {
	for range 3 {
		if err = t.execHidden(ctx, dialect.Rollback); err == nil {
			break
		}
	}
	return err
}
