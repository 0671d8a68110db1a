package loader

import (
	"context"
	"database/sql/driver"
	"errors"
	"io"

	"github.com/cmpsql/cmpsql/internal/drivercall"
	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/stats"
)

// A hidden statement is one of our own. The program never sees its rows, nor,
// if the transaction survives, its error.

func (t *transaction) execHidden(ctx context.Context, query string) error {
	t.shared.stats.Add(nil, stats.Overhead, 1)
	_, err := drivercall.ExecAnyhow(ctx, t.conn, query, nil)
	return err
}

// hiddenRows is the result of a statement of our own.
type hiddenRows struct {
	rows   driver.Rows
	stmt   driver.Stmt    // if it had to be prepared
	values []driver.Value // the current row
}

func (t *transaction) openHidden(ctx context.Context, query string, args []driver.NamedValue) (*hiddenRows, error) {
	rows, err := drivercall.Query(ctx, t.conn, query, args)
	t.shared.noteArguments(args, isSkip(err))
	return t.finishOpening(ctx, query, args, rows, err)
}

// openBlock is openHidden by the [Protocol] of blocks, even with no arguments.
func (t *transaction) openBlock(ctx context.Context, query string, args []driver.NamedValue) (*hiddenRows, error) {
	if t.shared.arguments.Load() == argumentsSkipped {
		return t.finishOpening(ctx, query, args, nil, driver.ErrSkip)
	}
	return t.openHidden(ctx, query, args)
}

// finishOpening prepares the query if the driver has asked for that.
func (t *transaction) finishOpening(
	ctx context.Context, query string, args []driver.NamedValue, rows driver.Rows, err error,
) (*hiddenRows, error) {
	h := hiddenRows{rows: rows}
	if isSkip(err) {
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

// runHidden is runBlock for a query that loads nothing.
func (t *transaction) runHidden(
	ctx context.Context, query string, args []driver.Value, read func(*hiddenRows) error,
) error {
	t.shared.stats.Add(nil, stats.Overhead, 1)
	return t.runBlock(ctx, query, args, read)
}

// runBlock runs a query and hands its rows to read. The caller guards it.
func (t *transaction) runBlock(
	ctx context.Context, query string, args []driver.Value, read func(*hiddenRows) error,
) error {
	h, err := t.openHidden(ctx, query, drivercall.Numbered(args))
	if err != nil {
		return err
	}
	return firstError(read(h), h.close())
}

// queryHidden is runHidden under the guard.
func (t *transaction) queryHidden(
	ctx context.Context, query string, args []driver.Value, read func(*hiddenRows) error,
) error {
	return t.guarded(ctx, func() error { return t.runHidden(ctx, query, args, read) })
}

// askDatabase is queryHidden where the program's rows may still be open.
func (t *transaction) askDatabase(
	ctx context.Context, query string, args []driver.Value, read func(*hiddenRows) error,
) error {
	if t.freeConnection() != nil || t.shared.dialect.OneResultAtATime && len(t.open) > 0 {
		return errNoGuard
	}
	return t.queryHidden(ctx, query, args, read)
}

// firstText returns a reader that keeps the first value of a result, if there is one.
func firstText(into *string) func(*hiddenRows) error {
	return func(h *hiddenRows) error {
		return h.each(func(row []driver.Value) bool {
			*into = text(row[0])
			return false
		})
	}
}

func text(v driver.Value) string {
	switch v := v.(type) {
	case string:
		return v
	case []byte:
		return string(v)
	default:
		return ""
	}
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

// isSkip reports a driver that wants the statement prepared.
func isSkip(err error) bool { return err != nil && errors.Is(err, driver.ErrSkip) }
