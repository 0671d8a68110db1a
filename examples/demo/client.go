package main

import (
	"context"
	"database/sql"
	"errors"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/internal/spy"
)

var schema = []string{
	"CREATE TEMP TABLE gangster (id integer PRIMARY KEY, name text, nick_name text, badness integer)",
	`INSERT INTO gangster VALUES
		(0, 'Yojimbo', 'Bodyguard', 7), (1, 'Takeshi', 'Master', 10), (2, 'Yuriko', 'Four finger', 4),
		(3, 'Chow', 'Killer', 9), (4, 'Shogi', 'Lightning', 8), (5, 'Valentino', 'Pizza-Face', 4),
		(6, 'Toni', 'Toothless', 2), (7, 'Corleone', 'Godfather', 6)`,
	"CREATE TEMP TABLE customer (id integer PRIMARY KEY, name text, city text, debt integer)",
	`WITH RECURSIVE s(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM s WHERE i < 1000)
		INSERT INTO customer SELECT i, 'customer ' || i, 'city ' || (i % 12), i % 97 FROM s`,
	"ANALYZE customer",
}

// A client is one connection with its own copy of the tables. The spy
// counts statements below the wrapper.
type client struct {
	db  *sql.DB
	spy *spy.Connector
}

func connect(ctx context.Context, driverName, dsn string, wrapped bool) (*client, error) {
	counting, err := spy.Open(driverName, dsn)
	if err != nil {
		return nil, err
	}
	c := &client{spy: counting}
	if wrapped {
		c.db = sql.OpenDB(cmpsql.Wrap(counting))
	} else {
		c.db = sql.OpenDB(counting)
	}
	c.db.SetMaxOpenConns(1) // temporary tables belong to a connection
	for _, statement := range schema {
		if _, err := c.db.ExecContext(ctx, statement); err != nil {
			return nil, errors.Join(err, c.db.Close())
		}
	}
	return c, nil
}
