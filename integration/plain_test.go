package integration

import (
	"context"
	"database/sql"
)

// The functions here are programs as a user would write them.

type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row
}

func readInts(ctx context.Context, q querier, query string, args ...any) ([]int64, error) {
	rows, err := q.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var all []int64
	for rows.Next() {
		var n int64
		if err := rows.Scan(&n); err != nil {
			return nil, err
		}
		all = append(all, n)
	}
	return all, rows.Err()
}

type gangster struct {
	name    string
	badness int
}

// readGangsters is the N+1 loop. It appends to into unless that is nil.
func (d *database) readGangsters(ctx context.Context, q querier, into *[]gangster) error {
	ids, err := readInts(ctx, q, listIDs)
	if err != nil {
		return err
	}
	for _, id := range ids {
		var g gangster
		if err := q.QueryRowContext(ctx, d.sql(byID), id).Scan(&g.name, &g.badness); err != nil {
			return err
		}
		if into != nil {
			*into = append(*into, g)
		}
	}
	return nil
}

// readInTransaction runs the loop in a transaction of its own.
func (d *database) readInTransaction(ctx context.Context, db *sql.DB) (all []gangster, err error) {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return nil, err
	}
	if err := d.readGangsters(ctx, tx, &all); err != nil {
		_ = tx.Rollback()
		return nil, err
	}
	return all, tx.Commit()
}
