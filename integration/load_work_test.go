package integration

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/cmpsql/cmpsql"
)

// Each worker owns some accounts. Only it changes their stamps, so it knows
// what they must be. Anyone moves money, but the total stays.
const (
	workers      = 64
	accountsEach = 12
	opening      = 100

	listOwn   = "SELECT id FROM account WHERE owner = %d ORDER BY id"
	stampByID = "SELECT stamp FROM account WHERE id = $1"
)

// A worker runs one transaction after another, and checks every answer.
type worker struct {
	*bank
	id     int64
	random *rand.Rand
	pool   *bankPool // of the transaction in hand
	stamp  int64     // the last that it committed
}

// A chore is the body of a transaction, which is committed unless it is over, or of a scope.
type chore struct {
	name   string
	level  sql.IsolationLevel
	writes bool
	run    func(*worker, context.Context, *sql.Tx) error
	scoped func(*worker, context.Context) error
}

var chores = []chore{
	{name: "read", level: sql.LevelReadCommitted, run: (*worker).read},
	{name: "restamp", level: sql.LevelReadCommitted, writes: true, run: (*worker).restamp},
	{name: "audit", level: sql.LevelRepeatableRead, run: (*worker).audit},
	{name: "transfer", level: sql.LevelReadCommitted, writes: true, run: (*worker).transfer},
	{name: "prepared", run: (*worker).prepared},
	{name: "undo", level: sql.LevelReadCommitted, writes: true, run: (*worker).undo},
	{name: "failing block", run: (*worker).failingBlock},
	{name: "abandon", run: (*worker).abandon},
	{name: "restamp in a scope", writes: true, scoped: (*worker).restampInScope},
	{name: "fan out", scoped: (*worker).fanOut},
	{name: "stream", scoped: (*worker).stream},
}

func (w *worker) do(ctx context.Context, c chore) error {
	if c.writes && w.oneWriter != nil {
		w.oneWriter.Lock()
		defer w.oneWriter.Unlock()
	}
	if c.scoped != nil {
		ctx, end := cmpsql.WithScope(ctx)
		defer end()
		return c.scoped(w, ctx)
	}
	tx, err := w.pool.db.BeginTx(ctx, &sql.TxOptions{Isolation: w.level(c.level)})
	if err != nil {
		return err
	}
	if err := c.run(w, ctx, tx); err != nil {
		return errors.Join(err, tx.Rollback())
	}
	if err := tx.Commit(); !errors.Is(err, sql.ErrTxDone) {
		return err
	}
	return nil
}

func (w *worker) own(ctx context.Context, q querier) ([]int64, error) {
	ids, err := readInts(ctx, q, fmt.Sprintf(listOwn, w.id))
	if err == nil && len(ids) != accountsEach {
		err = fmt.Errorf("owns %v", ids)
	}
	return ids, err
}

// stamped reports an error unless a row has the stamp of that account and turn.
func stamped(row *sql.Row, id, turn int64) error {
	var got int64
	if err := row.Scan(&got); err != nil {
		return err
	}
	if want := turn*stampUnit + id; got != want {
		return fmt.Errorf("account %d has stamp %d, not %d", id, got, want)
	}
	return nil
}

// stampUnit leaves room in a stamp for its account's id.
const stampUnit = 1000

func (w *worker) check(ctx context.Context, q querier, ids []int64, turn int64) error {
	for _, id := range ids {
		if err := stamped(q.QueryRowContext(ctx, w.sql(stampByID), id), id, turn); err != nil {
			return err
		}
	}
	return nil
}

func (w *worker) read(ctx context.Context, tx *sql.Tx) error {
	ids, err := w.own(ctx, tx)
	if w.random.IntN(2) == 0 {
		slices.Reverse(ids)
	}
	return errors.Join(err, w.check(ctx, tx, ids, w.stamp))
}

// stampHalfway writes in the middle of a loop, and returns the accounts.
func (w *worker) stampHalfway(ctx context.Context, tx runner) ([]int64, error) {
	ids, err := w.own(ctx, tx)
	if err != nil {
		return nil, err
	}
	half := len(ids) / 2
	if err := w.check(ctx, tx, ids[:half], w.stamp); err != nil {
		return nil, err
	}
	// Transfers lock rows in the same order.
	for _, id := range ids {
		if _, err := tx.ExecContext(ctx, w.sql("UPDATE account SET stamp = stamp + $1 WHERE id = $2"), stampUnit, id); err != nil {
			return nil, err
		}
	}
	return ids, w.check(ctx, tx, ids[half:], w.stamp+1)
}

func (w *worker) restamp(ctx context.Context, tx *sql.Tx) error {
	_, err := w.stampHalfway(ctx, tx)
	w.stamp++
	return err
}

func (w *worker) undo(ctx context.Context, tx *sql.Tx) error {
	if _, err := tx.ExecContext(ctx, "SAVEPOINT mine"); err != nil {
		return err
	}
	ids, err := w.stampHalfway(ctx, tx)
	if err != nil {
		return err
	}
	_, err = tx.ExecContext(ctx, "ROLLBACK TO SAVEPOINT mine")
	return errors.Join(err, w.check(ctx, tx, ids, w.stamp))
}

// Money stays within a branch, which has the accounts of four workers.
const branchSize = 4 * accountsEach

func (w *worker) branch() (first int64) { return w.random.Int64N(workers/4) * branchSize }

func (w *worker) transfer(ctx context.Context, tx *sql.Tx) error {
	from := w.branch() + w.random.Int64N(branchSize/2)
	for i, id := range []int64{from, from + branchSize/2} {
		if _, err := tx.ExecContext(ctx, w.sql("UPDATE account SET balance = balance + $1 WHERE id = $2"), 2*i-1, id); err != nil {
			return err
		}
	}
	return nil
}

// audit looks each account up while the list is still open.
func (w *worker) audit(ctx context.Context, tx *sql.Tx) error {
	first := w.branch()
	rows, err := tx.QueryContext(ctx, w.sql("SELECT id FROM account WHERE id >= $1 AND id < $2 ORDER BY id"), first, first+branchSize)
	if err != nil {
		return err
	}
	defer rows.Close()
	var total int64
	for rows.Next() {
		var id, balance int64
		if err := rows.Scan(&id); err != nil {
			return err
		}
		if err := tx.QueryRowContext(ctx, w.sql("SELECT balance FROM account WHERE id = $1"), id).Scan(&balance); err != nil {
			return err
		}
		total += balance
	}
	if err := rows.Err(); err != nil || total == branchSize*opening {
		return err
	}
	return fmt.Errorf("the branch from %d holds %d", first, total)
}

func (w *worker) prepared(ctx context.Context, tx *sql.Tx) error {
	ids, err := w.own(ctx, tx)
	stmt := tx.StmtContext(ctx, w.pool.stampByID)
	defer stmt.Close()
	for _, id := range ids {
		err = errors.Join(err, stamped(stmt.QueryRowContext(ctx, id), id, w.stamp))
	}
	return err
}

// failingBlock stops short of its last account, whose row is an error.
func (w *worker) failingBlock(ctx context.Context, tx *sql.Tx) error {
	ids, err := w.own(ctx, tx)
	if err != nil {
		return err
	}
	for _, id := range ids[:len(ids)-1] {
		err = errors.Join(err, stamped(tx.QueryRowContext(ctx, w.sql(w.failing), id), id, w.stamp))
	}
	return err
}

// abandon rolls back with answers unread and rows open.
func (w *worker) abandon(ctx context.Context, tx *sql.Tx) error {
	ids, err := w.own(ctx, tx)
	if err != nil {
		return err
	}
	if err := w.check(ctx, tx, ids[:len(ids)/2], w.stamp); err != nil {
		return err
	}
	rows, err := tx.QueryContext(ctx, w.sql("SELECT id FROM account WHERE id > $1"), 0) //nolint:sqlclosecheck,rowserrcheck // the rollback closes them
	if err != nil {
		return err
	}
	rows.Next()
	return tx.Rollback()
}
