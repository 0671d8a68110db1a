package integration

import (
	"context"
	"crypto/rand"
	"database/sql"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5/pgconn"
	_ "github.com/jackc/pgx/v5/stdlib"
	_ "github.com/mattn/go-sqlite3"
	"github.com/stretchr/testify/require"
	_ "modernc.org/sqlite"

	"github.com/cmpsql/cmpsql/integration/relay"
)

const postgresVariable = "CMPSQL_POSTGRES_DSN"

// The drivers, by their registered names.
const (
	pq      = "postgres"
	pgx     = "pgx"
	modernc = "sqlite"
	mattn   = "sqlite3"
	// go-sql-driver/mysql, without and with interpolateParams.
	preparing     = "mysql"
	interpolating = "mysql-interpolating"
)

var (
	postgresDrivers = []string{pq, pgx}
	sqliteDrivers   = []string{modernc, mattn}
	mysqlDrivers    = []string{preparing, interpolating}
	allDrivers      = []string{pq, pgx, modernc, mattn, preparing, interpolating}
)

func TestMain(m *testing.M) {
	code := m.Run()
	if os.Getenv(postgresVariable) == "" {
		fmt.Printf("SKIPPED: every PostgreSQL test (lib/pq and pgx), as %s is not set\n", postgresVariable)
	}
	if os.Getenv(mysqlVariable) == "" {
		fmt.Printf("SKIPPED: every MariaDB test, as %s is not set\n", mysqlVariable)
	}
	os.Exit(code)
}

// A database is an empty one that lasts as long as a test.
type database struct {
	tb     testing.TB
	driver string
	dsn    string
	other  *sql.DB // bare, for set-up and for a second session
}

// on runs a test for each driver, in a database of its own.
func on(t *testing.T, drivers []string, test func(*testing.T, *database)) {
	t.Helper()
	for _, name := range drivers {
		t.Run(name, func(t *testing.T) { test(t, newDatabase(t, name)) })
	}
}

func newDatabase(tb testing.TB, driverName string) *database {
	tb.Helper()
	d := &database{tb: tb, driver: driverName}
	switch {
	case d.isPostgres():
		d.dsn = createPostgres(tb)
	case d.isMySQL():
		d.dsn = createMySQL(tb, driverName)
	default:
		d.dsn = "file:" + filepath.Join(tb.TempDir(), "test.db")
	}
	d.other = d.open(driverName, d.dsn)
	if d.isSQLite() {
		d.exec("PRAGMA journal_mode = WAL") // so that a second session can write
	}
	d.deploy()
	return d
}

// serverFrom returns the DSN in an environment variable, or skips the test.
func serverFrom(tb testing.TB, variable string) string {
	tb.Helper()
	server := os.Getenv(variable)
	if server == "" {
		require.Empty(tb, os.Getenv("CI"), "%s is not set, and under CI a skip is a failure", variable)
		tb.Skipf("%s is not set", variable)
	}
	return server
}

func createPostgres(tb testing.TB) (dsn string) {
	tb.Helper()
	server := serverFrom(tb, postgresVariable)
	admin, err := sql.Open(pq, server)
	require.NoError(tb, err)
	name := "cmpsql_" + strings.ToLower(rand.Text())
	tb.Cleanup(func() {
		_, err := admin.ExecContext(context.Background(), "DROP DATABASE IF EXISTS "+name+" WITH (FORCE)")
		require.NoError(tb, err)
		require.NoError(tb, admin.Close())
	})
	_, err = admin.ExecContext(tb.Context(), "CREATE DATABASE "+name)
	require.NoError(tb, err)
	if u, err := url.Parse(server); err == nil && u.Scheme != "" {
		u.Path = name
		return u.String()
	}
	return withParameter(server, "dbname", name)
}

// withParameter adds a setting to a DSN of either form.
func withParameter(dsn, name, value string) string {
	switch {
	case strings.Contains(dsn, "?"):
		return dsn + "&" + name + "=" + url.PathEscape(value)
	case !strings.HasPrefix(dsn, "postgres") && !strings.HasPrefix(dsn, "file:"):
		return fmt.Sprintf("%s %s='%s'", dsn, name, value)
	default:
		return dsn + "?" + name + "=" + url.PathEscape(value)
	}
}

func (d *database) isPostgres() bool { return d.driver == pq || d.driver == pgx }

func (d *database) isMySQL() bool  { return d.driver == preparing || d.driver == interpolating }
func (d *database) isSQLite() bool { return d.driver == modernc || d.driver == mattn }

// pick returns the text for this kind of database. MySQL's is SQLite's unless it is given.
func (d *database) pick(postgres, sqlite string, mysql ...string) string {
	switch {
	case d.isPostgres():
		return postgres
	case d.isMySQL() && mysql != nil:
		return mysql[0]
	default:
		return sqlite
	}
}

// with returns the same database under another DSN setting.
func (d *database) with(name, value string) *database {
	changed := *d
	changed.dsn = withParameter(d.dsn, name, value)
	return &changed
}

// through returns the same database behind a relay.
func (d *database) through(delay time.Duration) (*database, *relay.Relay) {
	relayed := *d
	start := func(network, address string) *relay.Relay {
		r, err := relay.Start(network, address, delay)
		require.NoError(d.tb, err)
		d.tb.Cleanup(func() { require.NoError(d.tb, r.Close()) })
		return r
	}
	if d.isMySQL() {
		config, err := mysql.ParseDSN(d.dsn)
		require.NoError(d.tb, err)
		r := start(config.Net, config.Addr)
		config.Net, config.Addr = "tcp", "127.0.0.1:"+strconv.Itoa(r.Port())
		relayed.dsn = config.FormatDSN()
		return &relayed, r
	}
	config, err := pgconn.ParseConfig(d.dsn)
	require.NoError(d.tb, err)
	r := start(pgconn.NetworkAddress(config.Host, config.Port))
	relayed.dsn = fmt.Sprintf("host=127.0.0.1 port=%s user='%s' password='%s' dbname=%s sslmode=disable",
		strconv.Itoa(r.Port()), config.User, config.Password, config.Database)
	return &relayed, r
}

func (d *database) open(driverName, dsn string) *sql.DB {
	db, err := sql.Open(driverName, dsn)
	require.NoError(d.tb, err)
	d.tb.Cleanup(func() { require.NoError(d.tb, db.Close()) })
	return db
}

// exec runs statements in another session, each committed.
func (d *database) exec(statements ...string) {
	d.tb.Helper()
	for _, s := range statements {
		_, err := d.other.ExecContext(d.tb.Context(), d.sql(s))
		require.NoError(d.tb, err, s)
	}
}

// fill inserts n rows, given as expressions of i from 1.
func (d *database) fill(table string, n int, row string) {
	d.tb.Helper()
	if d.isMySQL() {
		d.fillMySQL(table, n, row)
		return
	}
	d.exec(fmt.Sprintf(`WITH RECURSIVE s(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM s WHERE i < %d)
		INSERT INTO %s SELECT %s FROM s`, n, table, row), "ANALYZE "+table)
}

// The statements that most tests use, on the tables of gangsters.
const (
	listIDs = "SELECT id FROM gangster ORDER BY id"
	byID    = "SELECT name, badness FROM gangster WHERE id = $1"
)

// gangsters makes n gangsters in 37 organizations. Most have three jobs, and
// each tenth has none.
func (d *database) gangsters(n int) {
	d.tb.Helper()
	d.exec(
		"CREATE TABLE organization (id integer PRIMARY KEY, name varchar(40) NOT NULL)",
		`CREATE TABLE gangster (id integer PRIMARY KEY, name varchar(40) NOT NULL, nick text,
			badness integer NOT NULL, organization integer NOT NULL, joined timestamp, wealth numeric(10, 2))`,
		"CREATE TABLE job (id integer PRIMARY KEY, gangster integer NOT NULL, kind text NOT NULL, loot integer NOT NULL)",
		"CREATE INDEX job_gangster ON job (gangster)",
	)
	d.fill("organization", 37, "i, 'gang ' || i")
	d.fill("gangster", n, `i, 'name ' || i, CASE WHEN i % 3 > 0 THEN 'nick ' || i END, i % 11, 1 + i * i % 37,
		'2001-02-03 04:05:06', i / 4.0`)
	d.fill("job", 3*n, "i, (i + 2) / 3, CASE i % 2 WHEN 0 THEN 'heist' ELSE 'fraud' END, i * 7919 % 10007")
	d.exec("DELETE FROM job WHERE gangster % 10 = 0")
}
