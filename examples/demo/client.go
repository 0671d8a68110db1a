package main

import (
	"context"
	"database/sql"
	"database/sql/driver"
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
	"ALTER TABLE gangster ADD COLUMN hangout integer",
	"UPDATE gangster SET hangout = id + 100",
	"CREATE TEMP TABLE location (id integer PRIMARY KEY, city text, st text, zip integer)",
	"INSERT INTO location SELECT hangout, 'San Francisco', 'CA', 94100 + id FROM gangster",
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

func bare(c driver.Connector) driver.Connector { return c }

func through(options ...cmpsql.Option) func(driver.Connector) driver.Connector {
	return func(c driver.Connector) driver.Connector { return cmpsql.Wrap(c, options...) }
}

func connect(ctx context.Context, driverName, dsn string, wrap func(driver.Connector) driver.Connector) (*client, error) {
	counting, err := spy.Open(driverName, dsn)
	if err != nil {
		return nil, err
	}
	c := &client{spy: counting, db: sql.OpenDB(wrap(counting))}
	c.db.SetMaxOpenConns(1) // temporary tables belong to a connection
	for _, statement := range schema {
		if _, err := c.db.ExecContext(ctx, statement); err != nil {
			return nil, errors.Join(err, c.db.Close())
		}
	}
	return c, nil
}
