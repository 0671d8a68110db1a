package differential

import (
	"context"
	"crypto/rand"
	"database/sql"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-sql-driver/mysql"
	_ "github.com/jackc/pgx/v5/stdlib"
	_ "github.com/mattn/go-sqlite3"
	"github.com/stretchr/testify/require"
	_ "modernc.org/sqlite"
)

// An engine is a kind of database.
type engine uint8

const (
	postgres engine = iota
	mariadb
	sqlite
)

func pick[T any](e engine, onPostgres, onMariaDB, onSQLite T) T {
	return [...]T{onPostgres, onMariaDB, onSQLite}[e]
}

// A target is a driver, set up one way.
type target struct {
	name        string
	engine      engine
	driver      string
	interpolate bool
}

var targets = []target{
	{name: "pq", engine: postgres, driver: "postgres"},
	{name: "pgx", engine: postgres, driver: "pgx"},
	{name: "mysql", engine: mariadb, driver: "mysql"},
	{name: "interpolated", engine: mariadb, driver: "mysql", interpolate: true},
	{name: "mattn", engine: sqlite, driver: "sqlite3"},
	{name: "modernc", engine: sqlite, driver: "sqlite"},
}

// newDatabase returns the DSN of an empty database that lasts as long as the test.
func (g target) newDatabase(t *testing.T) string {
	t.Helper()
	if g.engine == sqlite {
		// With a write-ahead log, a second session can commit beside a reader.
		file := "file:" + filepath.Join(t.TempDir(), "test.db")
		if g.driver == "sqlite3" {
			return file + "?_journal_mode=WAL&_synchronous=OFF&_busy_timeout=0"
		}
		return file + "?_pragma=journal_mode(WAL)&_pragma=synchronous(OFF)"
	}

	variable := pick(g.engine, "CMPSQL_POSTGRES_DSN", "CMPSQL_MYSQL_DSN", "")
	server := os.Getenv(variable)
	if server == "" {
		require.Empty(t, os.Getenv("CI"), "%s is not set, and under CI a skip is a failure", variable)
		t.Skipf("%s is not set", variable)
	}
	admin, err := sql.Open(g.driver, server)
	require.NoError(t, err)
	name := "cmpsql_" + strings.ToLower(rand.Text())
	t.Cleanup(func() {
		defer admin.Close()
		_, err := admin.ExecContext(context.Background(), "DROP DATABASE IF EXISTS "+name+pick(g.engine, " WITH (FORCE)", "", ""))
		require.NoError(t, err)
	})
	_, err = admin.ExecContext(t.Context(), "CREATE DATABASE "+name)
	require.NoError(t, err)

	if g.engine == mariadb {
		config, err := mysql.ParseDSN(server)
		require.NoError(t, err)
		config.DBName, config.InterpolateParams, config.ParseTime = name, g.interpolate, !g.interpolate
		return config.FormatDSN()
	}
	dsn := server + " dbname=" + name
	if u, err := url.Parse(server); err == nil && u.Scheme != "" {
		u.Path = name
		dsn = u.String()
	}
	db, err := sql.Open(g.driver, dsn)
	require.NoError(t, err)
	defer db.Close()
	_, err = db.ExecContext(t.Context(), `CREATE EXTENSION citext;
		CREATE COLLATION nocase (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
		CREATE TYPE mood AS ENUM ('sad', 'calm', 'glad')`)
	require.NoError(t, err)
	return dsn
}
