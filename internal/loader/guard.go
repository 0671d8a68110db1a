package loader

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/drivercall"
	"github.com/cmpsql/cmpsql/internal/stats"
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

// PostgreSQL's codes for a statement in a transaction that has failed, and for a savepoint outside any.
const (
	abortedState       = "25P02"
	noTransactionState = "25P01"
)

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
	if t.shared.dialect.Unguarded {
		return t.unguarded(ctx, run)
	}
	if !t.goesOn(ctx) || !t.setGuard(ctx) {
		// Unless that is lost, the program's own statement will meet the cause.
		return errNoGuard
	}
	err := run()
	if err == nil {
		return nil
	}
	t.cache.Drop()
	t.guard = guardNone
	for _, query := range []string{dialect.Recover, dialect.Release} {
		// The transaction outlives a lookup that has been cancelled.
		if failure := t.execHidden(t.ctx, query); failure != nil {
			t.lost = t.causeOfLoss(err, failure)
			t.stop()
			break
		}
	}
	return err
}

// causeOfLoss chooses between a block's error and that of recovering from it.
// The first may be about a row that the program never asked for.
func (t *transaction) causeOfLoss(inBlock, inRecovery error) error {
	if state := sqlState(inBlock); t.ctx.Err() != nil || state != "" && !strings.HasPrefix(state, "57") && !strings.HasPrefix(state, "08") {
		return inRecovery
	}
	return inBlock
}

func sqlState(err error) string {
	var coded interface{ SQLState() string }
	if errors.As(err, &coded) {
		return coded.SQLState()
	}
	return ""
}

// noteGuardFailure keeps the error that has aborted the transaction, as the
// program's next statement would only say that one has.
func (t *transaction) noteGuardFailure(err error) {
	if state := sqlState(err); state != "" && state != abortedState && state != noTransactionState && t.lost == nil {
		t.lost = err
		t.cache.Drop()
	}
}

func (t *transaction) setGuard(ctx context.Context) bool {
	if t.guard == guardStale {
		// One round trip, where the driver takes two statements at once.
		t.shared.stats.Add(nil, stats.Overhead, 1)
		_, err := drivercall.Exec(ctx, t.conn, dialect.Release+"; "+dialect.Savepoint, nil)
		if err == nil {
			t.guard = guardSet
		} else if isSkip(err) {
			t.releaseGuard()
		}
		t.noteGuardFailure(err)
	}
	if t.guard == guardNone {
		err := t.execHidden(ctx, dialect.Savepoint)
		if t.noteGuardFailure(err); err == nil {
			t.guard = guardSet
		}
	}
	return t.guard == guardSet
}

// noteUse says that the database has done something for the program.
func (t *transaction) noteUse() {
	t.lastUsed = now()
	if t.guard == guardSet {
		t.guard = guardStale
	}
}

// keepAlive stands in for the lookups that no longer reach the server, which
// would otherwise take the transaction for idle and end it.
func (t *transaction) keepAlive(ctx context.Context) {
	if !t.shared.dialect.EndsIdleTransactions || t.alone || !t.cache.Holding() || t.args.At.Sub(t.lastUsed) < maxQuiet {
		return
	}
	switch t.noteUse(); {
	case t.freeConnection() != nil || len(t.open) > 0:
	case t.shared.dialect.Unguarded:
		t.noteError(t.execHidden(ctx, dialect.Nothing))
	case !t.setGuard(ctx):
		t.cache.Drop()
	}
}

// releaseGuard keeps savepoints from piling up, and the program's own from
// nesting in ours.
func (t *transaction) releaseGuard() {
	if t.guard != guardNone {
		t.guard = guardNone
		// If this fails, the program's next statement will too, or will roll back past the savepoint.
		if err := t.execHidden(t.ctx, dialect.Release); sqlState(err) != abortedState {
			t.aborted = err
		}
	}
}
