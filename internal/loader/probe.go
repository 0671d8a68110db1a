package loader

import (
	"cmp"
	"context"
	"strings"

	"github.com/cmpsql/cmpsql/internal/dialect"
)

// On MySQL and SQLite an error may end the transaction. These find out whether it has.

func (t *transaction) unguarded(ctx context.Context, run func() error) error {
	if !t.goesOn(ctx) {
		return errNoGuard
	}
	err := run()
	if err != nil {
		t.cache.Drop()
		if over, failure := t.probe(); over {
			t.stop()
			t.lost = cmp.Or(failure, err)
		}
	}
	return err
}

// probe reports whether an Unguarded database's transaction is over, and any error but the one that shows it.
func (t *transaction) probe() (over bool, err error) {
	if !t.shared.dialect.BeginCommits {
		if err = t.execHidden(t.ctx, dialect.Begin); err == nil {
			err = t.execHidden(context.WithoutCancel(t.ctx), dialect.Commit)
		} else if strings.Contains(err.Error(), "within a transaction") {
			return false, nil
		}
		return true, err
	}
	if err = t.execHidden(t.ctx, dialect.Savepoint); err == nil {
		err = t.execHidden(t.ctx, dialect.Release)
	}
	if err != nil && strings.Contains(err.Error(), "cmp_guard") {
		return true, nil
	}
	return err != nil, err
}

// goesOn reports whether the database is still in the transaction.
func (t *transaction) goesOn(ctx context.Context) bool {
	if t.doubtful && !t.stopped {
		if t.shared.dialect.BeginCommits {
			if t.freeConnection() != nil || len(t.open) > 0 {
				return false
			}
			if over, _ := t.probe(); over {
				t.stop()
			}
		} else if t.execHidden(ctx, dialect.Begin) == nil {
			t.lost = t.execHidden(context.WithoutCancel(ctx), dialect.Commit)
			t.stop()
		}
		t.doubtful = ctx.Err() != nil
	}
	return !t.doubtful && !t.stopped
}
