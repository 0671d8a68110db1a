package main

import (
	"context"
	"database/sql"
	"fmt"
)

// A loop lists ids and then runs one query for each. It knows nothing of cmpsql.
type loop struct {
	name, list, lookup string
	hangouts           bool // it also finds each one's hangout, with two more queries
}

var (
	gangsters = loop{
		name:   "8 gangsters",
		list:   "SELECT id FROM gangster ORDER BY id",
		lookup: "SELECT name, nick_name, badness FROM gangster WHERE id = $1",
	}
	customers = loop{
		name:   "1,000 customers",
		list:   "SELECT id FROM customer ORDER BY id",
		lookup: "SELECT name, city, debt FROM customer WHERE id = $1",
	}
)

func (l loop) run(ctx context.Context, db *sql.DB) ([]string, error) {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return nil, err
	}
	defer func() { _ = tx.Rollback() }()

	ids, err := l.ids(ctx, tx)
	if err != nil {
		return nil, err
	}
	var lines []string
	for _, id := range ids {
		var (
			name, detail string
			score        int
		)
		if err := tx.QueryRowContext(ctx, l.lookup, id).Scan(&name, &detail, &score); err != nil {
			return nil, err
		}
		if l.hangouts {
			if detail, err = hangoutOf(ctx, tx, id); err != nil {
				return nil, err
			}
		}
		lines = append(lines, fmt.Sprintf("  %-10s %-12s %2d\n", name, detail, score))
	}
	return lines, tx.Commit()
}

func hangoutOf(ctx context.Context, tx *sql.Tx, gangster int) (string, error) {
	var (
		location, zip int
		city, state   string
	)
	err := tx.QueryRowContext(ctx, "SELECT hangout FROM gangster WHERE id = $1", gangster).Scan(&location)
	if err == nil {
		err = tx.QueryRowContext(ctx, "SELECT city, st, zip FROM location WHERE id = $1", location).Scan(&city, &state, &zip)
	}
	return fmt.Sprintf("%s, %s %d", city, state, zip), err
}

func (l loop) ids(ctx context.Context, tx *sql.Tx) ([]int, error) {
	rows, err := tx.QueryContext(ctx, l.list)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var ids []int
	for rows.Next() {
		var id int
		if err := rows.Scan(&id); err != nil {
			return nil, err
		}
		ids = append(ids, id)
	}
	return ids, rows.Err()
}
