package loader

import (
	"context"
	"database/sql/driver"
	"math"
	"time"
)

// deadlineShare is the part of a lookup's time left after which reading
// ahead is given up, so that the lookup itself can still be sent.
const deadlineShare = 3

// timeAllowed returns how long reading ahead may take for the lookup in hand.
func (t *transaction) timeAllowed() time.Duration {
	if t.deadline.IsZero() {
		return math.MaxInt64
	}
	return time.Until(t.deadline) / deadlineShare
}

// inTime keeps a key that is slow to load, and may never be asked for, from
// running out the program's deadline. It needs the guard.
func (t *transaction) inTime(ctx context.Context, run func(context.Context) error) error {
	d, allowed := t.shared.dialect, t.timeAllowed()
	switch {
	case allowed.Milliseconds() > math.MaxInt32:
		return run(ctx)
	case d.LimitTimeQuery != "":
		// Cancelling would cost the connection, so the server has to stop by itself.
		var old string
		limit := []driver.Value{max(1, allowed.Milliseconds())}
		if err := t.runHidden(ctx, d.LimitTimeQuery, limit, firstText(&old)); err != nil {
			return err
		}
		if err := run(ctx); err != nil {
			return err // rolling back to the guard restores the setting
		}
		return t.runHidden(ctx, d.RestoreTimeQuery, []driver.Value{old}, firstText(&old))
	case len(t.open) > 0:
		return run(ctx) // an interrupt would end the program's open rows too
	default:
		ctx, cancel := context.WithTimeout(ctx, allowed)
		defer cancel()
		return run(ctx)
	}
}
