package integration

import (
	"context"
	"errors"
	"fmt"
	"sync"
)

// These chores have a scope, and no transaction.

func (w *worker) restampInScope(ctx context.Context) error {
	_, err := w.stampHalfway(ctx, w.pool.db)
	w.stamp++
	return err
}

// fanOut shares a list among goroutines.
func (w *worker) fanOut(ctx context.Context) error {
	const goroutines, share = 3, accountsEach / 3
	ids, err := w.own(ctx, w.pool.db)
	if err != nil {
		return err
	}
	var (
		wg   sync.WaitGroup
		errs [goroutines]error
	)
	for i := range errs {
		wg.Go(func() { errs[i] = w.check(ctx, w.pool.db, ids[i*share:][:share], w.stamp) })
	}
	wg.Wait()
	return errors.Join(errs[:]...)
}

// stream looks each account up while the list holds another connection.
func (w *worker) stream(ctx context.Context) error {
	w.pool.streams <- struct{}{}
	defer func() { <-w.pool.streams }()
	rows, err := w.pool.db.QueryContext(ctx, fmt.Sprintf(listOwn, w.id))
	if err != nil {
		return err
	}
	defer rows.Close()
	next := w.id * accountsEach
	for ; rows.Next(); next++ {
		var id int64
		if err := rows.Scan(&id); err != nil {
			return err
		}
		if id != next {
			return fmt.Errorf("account %d is listed in place of %d", id, next)
		}
		if err := w.check(ctx, w.pool.db, []int64{id}, w.stamp); err != nil {
			return err
		}
	}
	if err := rows.Err(); err != nil || next == (w.id+1)*accountsEach {
		return err
	}
	return fmt.Errorf("the list ends before account %d", next)
}
