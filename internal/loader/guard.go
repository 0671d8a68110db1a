package loader

import (
	"context"
	"errors"

	"github.com/cmpsql/cmpsql/internal/dialect"
)

// A guard is a savepoint that keeps a hidden statement's failure from the
// program's transaction. One covers a run of pure reads, so rolling back to
// it undoes nothing of the program's.
type guardState uint8

const (
	guardNone guardState = iota
	guardSet
	// guardSpoiled follows an error of the program's own. Rolling back would
	// revive a transaction that the error had aborted.
	guardSpoiled
)

// errNoGuard means that a hidden statement was not sent.
var errNoGuard = errors.New("cmpsql: cannot set a savepoint")

// guarded runs hidden statements and returns their error. The transaction
// is then as it was, unless t.lost is set.
func (t *transaction) guarded(ctx context.Context, run func() error) error {
	if !t.goesOn(ctx) {
		return errNoGuard
	}
	if t.guard != guardSet {
		t.releaseGuard(ctx)
		if t.execHidden(ctx, dialect.Savepoint) != nil {
			// The program's own statement will meet the cause.
			return errNoGuard
		}
		t.guard = guardSet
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
