package loader

import (
	"context"
	"database/sql/driver"
	"errors"
	"time"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/drivercall"
)

// A guard is a savepoint that keeps a hidden statement's failure from the
// program's transaction.
type guardState uint8

const (
	guardNone guardState = iota
	guardSet
	// guardStale follows anything of the program's own. Rolling back would
	// give up the table locks of its reads, or revive a transaction that its
	// error had aborted.
	guardStale
)

// maxQuiet is how long lookups are served without a word to the server.
const maxQuiet = 250 * time.Millisecond

// errNoGuard means that a hidden statement was not sent.
var errNoGuard = errors.New("cmpsql: cannot set a savepoint")

// guarded runs hidden statements and returns their error. The transaction
// is then as it was, unless t.lost is set.
func (t *transaction) guarded(ctx context.Context, run func() error) error {
	if t.shared.dialect.Portable || t.alone {
		err := run()
		t.noteError(err)
		return err
	}
	if !t.goesOn(ctx) || !t.setGuard(ctx) {
		// The program's own statement will meet the cause.
		return errNoGuard
	}
	err := run()
	if err == nil {
		return nil
	}
	t.cache.Drop()
	t.guard = guardNone
	for _, query := range t.shared.dialect.Recover {
		if t.execHidden(ctx, query) != nil {
			t.lost = err
			t.stop()
			break
		}
	}
	return err
}

func (t *transaction) setGuard(ctx context.Context) bool {
	if t.guard == guardStale {
		// One round trip, where the driver takes two statements at once.
		_, err := drivercall.Exec(ctx, t.conn, dialect.Release+"; "+dialect.Savepoint, nil)
		if err == nil {
			t.guard = guardSet
		} else if errors.Is(err, driver.ErrSkip) {
			t.releaseGuard(ctx)
		}
	}
	if t.guard == guardNone && t.execHidden(ctx, dialect.Savepoint) == nil {
		t.guard = guardSet
	}
	return t.guard == guardSet
}

// noteUse says that the database has done something for the program.
func (t *transaction) noteUse() {
	t.lastUsed = time.Now()
	if t.guard == guardSet {
		t.guard = guardStale
	}
}

// keepAlive stands in for the lookups that no longer reach the server, which
// would otherwise take the transaction for idle and end it.
func (t *transaction) keepAlive(ctx context.Context) {
	if !t.shared.dialect.EndsIdleTransactions || !t.cache.Holding() || time.Since(t.lastUsed) < maxQuiet {
		return
	}
	if t.noteUse(); t.freeConnection() == nil && len(t.open) == 0 && !t.setGuard(ctx) {
		t.cache.Drop()
	}
}

// goesOn reports whether the database is still in the transaction.
func (t *transaction) goesOn(ctx context.Context) bool {
	if t.doubtful && !t.stopped {
		if t.execHidden(ctx, dialect.Begin) == nil {
			t.lost = t.execHidden(context.WithoutCancel(ctx), dialect.Commit)
			t.stop()
		}
		t.doubtful = ctx.Err() != nil
	}
	return !t.doubtful && !t.stopped
}

// releaseGuard keeps savepoints from piling up, and the program's own from
// nesting in ours.
func (t *transaction) releaseGuard(ctx context.Context) {
	if t.guard != guardNone {
		t.guard = guardNone
		// This fails only where the program's next statement will fail too, or
		// will roll back past the savepoint.
		_ = t.execHidden(ctx, dialect.Release)
	}
}
