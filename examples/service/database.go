package main

import (
	"context"
	"crypto/rand"
	"database/sql"
	"errors"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	_ "modernc.org/sqlite"
)

const tables = `
	CREATE TABLE gangster (id integer PRIMARY KEY, name text NOT NULL, joined integer NOT NULL);
	CREATE TABLE job (gangster integer NOT NULL, loot integer NOT NULL);
	CREATE INDEX job_gangster ON job (gangster);
	WITH RECURSIVE s(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM s WHERE i < 200)
		INSERT INTO gangster SELECT i, 'gangster ' || i, 1990 + i % 30 FROM s;
	INSERT INTO job SELECT id, id * 7919 % 1000 FROM gangster;
	ANALYZE gangster;
	ANALYZE job`

// create makes the tables in a place of their own: a schema on the PostgreSQL
// server if one is given, or else a temporary SQLite file. The DSN is for the
// cmp driver, and has parameters already.
func create(ctx context.Context, server string) (dsn string, remove func() error, err error) {
	if server != "" {
		return createPostgres(ctx, server)
	}
	folder, err := os.MkdirTemp("", "cmpsql-service-")
	if err != nil {
		return "", nil, err
	}
	remove = func() error { return os.RemoveAll(folder) }
	dsn = filepath.Join(folder, "service.db") + "?_pragma=busy_timeout(10000)&_pragma=journal_mode(WAL)"
	if err := execute(ctx, "sqlite", dsn, tables); err != nil {
		return "", nil, errors.Join(err, remove())
	}
	return "sqlite:" + dsn, remove, nil
}

func createPostgres(ctx context.Context, server string) (dsn string, remove func() error, err error) {
	u, err := url.Parse(server)
	if err != nil || u.Scheme != "postgres" && u.Scheme != "postgresql" {
		return "", nil, errors.New("-dsn must be a postgres:// URL") // Parse's error would show the password
	}
	schema := "cmpsql_service_" + strings.ToLower(rand.Text())
	parameters := u.Query()
	parameters.Set("search_path", schema)
	u.RawQuery = parameters.Encode()
	remove = func() error {
		return execute(context.WithoutCancel(ctx), "postgres", server, "DROP SCHEMA "+schema+" CASCADE")
	}
	// One string is one transaction, so a failure leaves nothing to remove.
	return u.String(), remove, execute(ctx, "postgres", u.String(), "CREATE SCHEMA "+schema+";"+tables)
}

// execute uses the bare driver, to keep the set-up out of the statistics.
func execute(ctx context.Context, driverName, dsn, statements string) error {
	db, err := sql.Open(driverName, dsn)
	if err != nil {
		return err
	}
	defer db.Close()
	_, err = db.ExecContext(ctx, statements)
	return err
}
