package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/lib/pq"

	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// connect opens a database that is closed when ctx ends.
func connect(ctx context.Context, dsn string) (*sql.DB, error) {
	connector, err := pq.NewConnector(dsn)
	if err != nil { // which quotes the DSN
		return nil, errors.New(`cmpsql: the DSN is not valid; write postgres://user@host/name or "host=… dbname=…"`)
	}
	connector.Dialer(dialer{ctx})
	db := sql.OpenDB(connector)
	if err := db.PingContext(ctx); err != nil {
		return nil, errors.Join(databaseError(err), db.Close())
	}
	return db, nil
}

// A dialer closes its connections when ctx ends. Without that, lib/pq would
// wait for ever on a server that accepts a connection and then says nothing.
type dialer struct{ ctx context.Context }

func (d dialer) Dial(network, address string) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(d.ctx, network, address)
	if err == nil {
		context.AfterFunc(d.ctx, func() { _ = conn.Close() })
	}
	return conn, err
}

func (d dialer) DialTimeout(network, address string, _ time.Duration) (net.Conn, error) {
	return d.Dial(network, address)
}

func databaseError(err error) error { return fmt.Errorf("cmpsql: cannot read the database: %w", err) }

// readOnly runs work in a transaction of its own, so that a failure ends nothing else.
func readOnly(ctx context.Context, db *sql.DB, work func(*sql.Tx) error) error {
	tx, err := db.BeginTx(ctx, &sql.TxOptions{ReadOnly: true})
	if err != nil {
		return databaseError(err)
	}
	if err := errors.Join(work(tx), tx.Rollback()); err != nil {
		return databaseError(err)
	}
	return nil
}

// A table is what the catalog says of one. It has no columns if it does not exist.
type table struct {
	columns []string
	// unique has the columns of each unique index, and primary those of the primary key.
	unique  [][]string
	primary []string
}

const (
	columnsQuery = `SELECT ARRAY(SELECT attname FROM pg_catalog.pg_attribute
		WHERE attrelid = pg_catalog.to_regclass($1) AND NOT attisdropped)`
	indexesQuery = `SELECT i.indisprimary, ARRAY(
			SELECT a.attname FROM pg_catalog.unnest(i.indkey) WITH ORDINALITY k(number, place)
			JOIN pg_catalog.pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = k.number
			WHERE k.place <= i.indnkeyatts ORDER BY k.place)
		FROM pg_catalog.pg_index i WHERE i.indrelid = pg_catalog.to_regclass($1)
		AND i.indisunique AND i.indisvalid AND i.indpred IS NULL AND i.indexprs IS NULL`
)

// describe looks up a table by its name in SQL.
func describe(ctx context.Context, db *sql.DB, name string) (t table, err error) {
	err = readOnly(ctx, db, func(tx *sql.Tx) error {
		if err := tx.QueryRowContext(ctx, columnsQuery, name).Scan(pq.Array(&t.columns)); err != nil {
			return err
		}
		rows, err := tx.QueryContext(ctx, indexesQuery, name)
		if err != nil {
			return err
		}
		defer rows.Close()
		for rows.Next() {
			var (
				primary bool
				columns []string
			)
			if err := rows.Scan(&primary, pq.Array(&columns)); err != nil {
				return err
			}
			if t.unique = append(t.unique, columns); primary {
				t.primary = columns
			}
		}
		return rows.Err()
	})
	return t, err
}

// refusal returns why the database would not prepare a query, or "" if it would.
func refusal(ctx context.Context, db *sql.DB, query string) (reason string, err error) {
	err = readOnly(ctx, db, func(tx *sql.Tx) error {
		stmt, err := tx.PrepareContext(ctx, query)
		if refused := (*pq.Error)(nil); errors.As(err, &refused) && ctx.Err() == nil {
			reason = refused.Message
			return nil
		} else if err != nil {
			return err
		}
		defer stmt.Close()
		return nil
	})
	return reason, err
}

// maxNameBytes is where PostgreSQL cuts a name.
const maxNameBytes = 63

// stored returns a name as the catalog has it.
func stored(name sqltext.Ident) string {
	text := name.Fold(sqltext.Postgres)
	return strings.ToValidUTF8(text[:min(len(text), maxNameBytes)], "")
}

func quote(name sqltext.Ident) string { return name.Quote(sqltext.Postgres) }
