package loader

import (
	"context"
	"database/sql/driver"
	"errors"
	"io"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/drivercall"
	"github.com/cmpsql/cmpsql/internal/rowset"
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

func (t *transaction) execHidden(ctx context.Context, query string) error {
	_, err := drivercall.Exec(ctx, t.conn, query, nil)
	if !errors.Is(err, driver.ErrSkip) {
		return err
	}
	stmt, err := drivercall.Prepare(ctx, t.conn, query)
	if err != nil {
		return err
	}
	_, err = drivercall.ExecStmt(ctx, stmt, nil)
	return firstError(err, stmt.Close())
}

// hiddenRows is the result of a statement of our own.
type hiddenRows struct {
	rows   driver.Rows
	stmt   driver.Stmt    // if it had to be prepared
	values []driver.Value // the current row
}

func (t *transaction) openHidden(ctx context.Context, query string, args []driver.NamedValue) (*hiddenRows, error) {
	var (
		h   hiddenRows
		err error
	)
	h.rows, err = drivercall.Query(ctx, t.conn, query, args)
	if errors.Is(err, driver.ErrSkip) {
		if h.stmt, err = drivercall.Prepare(ctx, t.conn, query); err != nil {
			return nil, err
		}
		if h.rows, err = drivercall.QueryStmt(ctx, h.stmt, args); err != nil {
			return nil, firstError(err, h.stmt.Close())
		}
	}
	if err != nil {
		return nil, err
	}
	h.values = make([]driver.Value, len(h.rows.Columns()))
	return &h, nil
}

// each calls visit for each further row until it returns false.
func (h *hiddenRows) each(visit func(row []driver.Value) bool) error {
	for {
		if err := rowset.Read(h.rows, h.values); err != nil {
			return ignoreEOF(err)
		}
		if !visit(h.values) {
			return nil
		}
	}
}

func (h *hiddenRows) close() error {
	err := h.rows.Close()
	if h.stmt != nil {
		return firstError(err, h.stmt.Close())
	}
	return err
}

// queryHidden runs a query under the guard and hands its rows to read.
func (t *transaction) queryHidden(
	ctx context.Context, query string, args []driver.Value, read func(*hiddenRows) error,
) error {
	return t.guarded(ctx, func() error {
		h, err := t.openHidden(ctx, query, drivercall.Numbered(args))
		if err != nil {
			return err
		}
		return firstError(read(h), h.close())
	})
}

// firstError does not join them, as the program may be given the driver's own value.
func firstError(a, b error) error {
	if a != nil {
		return a
	}
	return b
}

// atEnd compares as database/sql does: a wrapped io.EOF is a broken connection.
func atEnd(err error) bool { return err == io.EOF } //nolint:errorlint // see above

func ignoreEOF(err error) error {
	if atEnd(err) {
		return nil
	}
	return err
}
