// Package gang has the table and the loops that the tracing and metrics examples watch.
package gang

import (
	"context"
	"database/sql"
)

// Create makes a table of 20 gangsters in an SQLite database that is in memory.
func Create(ctx context.Context, db *sql.DB) error {
	db.SetMaxOpenConns(1) // each connection would have a database of its own
	_, err := db.ExecContext(ctx, `CREATE TABLE gangster (id integer PRIMARY KEY, name text);
		WITH RECURSIVE s(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM s WHERE i < 20)
		INSERT INTO gangster SELECT i, 'gangster ' || i FROM s`)
	return err
}

// ReadNames lists the gangsters and then reads each, which is batched.
func ReadNames(ctx context.Context, db *sql.DB) error {
	return forEach(ctx, db, "SELECT name FROM gangster WHERE id = $1")
}

// RollDice is like [ReadNames], but its lookup is volatile and so is not batched.
func RollDice(ctx context.Context, db *sql.DB) error {
	return forEach(ctx, db, "SELECT random() FROM gangster WHERE id = $1")
}

func forEach(ctx context.Context, db *sql.DB, lookup string) error {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }()
	ids, err := list(ctx, tx)
	if err != nil {
		return err
	}
	for _, id := range ids {
		if err := tx.QueryRowContext(ctx, lookup, id).Scan(new(string)); err != nil {
			return err
		}
	}
	return tx.Commit()
}

func list(ctx context.Context, tx *sql.Tx) (ids []int, err error) {
	rows, err := tx.QueryContext(ctx, "SELECT id FROM gangster ORDER BY id")
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var id int
		if err := rows.Scan(&id); err != nil {
			return nil, err
		}
		ids = append(ids, id)
	}
	return ids, rows.Err()
}
