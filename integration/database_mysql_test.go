package integration

import (
	"context"
	"crypto/rand"
	"database/sql"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/require"
)

const mysqlVariable = "CMPSQL_MYSQL_DSN"

func init() { sql.Register(interpolating, mysql.MySQLDriver{}) }

func createMySQL(tb testing.TB, driverName string) (dsn string) {
	tb.Helper()
	server := serverFrom(tb, mysqlVariable)
	config, err := mysql.ParseDSN(server)
	require.NoError(tb, err)
	admin, err := sql.Open(preparing, server)
	require.NoError(tb, err)
	config.DBName = "cmpsql_" + strings.ToLower(rand.Text())
	tb.Cleanup(func() {
		_, err := admin.ExecContext(context.Background(), "DROP DATABASE IF EXISTS "+config.DBName)
		require.NoError(tb, err)
		require.NoError(tb, admin.Close())
	})
	_, err = admin.ExecContext(tb.Context(), "CREATE DATABASE "+config.DBName)
	require.NoError(tb, err)
	config.MultiStatements = true
	config.ParseTime, config.InterpolateParams = true, driverName == interpolating
	config.Params = map[string]string{"sql_mode": "'STRICT_ALL_TABLES,PIPES_AS_CONCAT,ANSI_QUOTES'"}
	return config.FormatDSN()
}

// schema returns the name of the one that tables are made in.
func (d *database) schema() string {
	if d.isMySQL() {
		return must(mysql.ParseDSN(d.dsn)).DBName
	}
	return d.pick("public", "main")
}

// quoted gives names MySQL's own quotes. Others may be strings, so they are not recognized.
func (d *database) quoted(query string) string {
	return d.pick(query, query, strings.ReplaceAll(query, `"`, "`"))
}

// returning makes a write give rows, where the database lets an UPDATE do so.
func (d *database) returning(update, columns string) string {
	return update + d.pick(" RETURNING "+columns, " RETURNING "+columns, "")
}

// asText undoes the bytes that MySQL's driver gives for text.
func asText(rows [][]any) [][]any {
	for _, row := range rows {
		for i, v := range row {
			if b, ok := v.([]byte); ok {
				row[i] = string(b)
			}
		}
	}
	return rows
}

func (d *database) isMariaDB() bool {
	var version string
	require.NoError(d.tb, d.other.QueryRowContext(context.Background(), "SELECT version()").Scan(&version))
	return strings.Contains(version, "MariaDB")
}

// The tests are written in the SQL that PostgreSQL and SQLite share. These turn it into MySQL's.
var (
	numbered        = regexp.MustCompile(`\$\d+`)
	integerDivision = regexp.MustCompile(` / (\d+)($|[^.\de])`)
	concatenated    = regexp.MustCompile(`\|\| (i( [-+*/%] \d+)+)`)
	indexedText     = regexp.MustCompile(`\btext( NOT NULL)?( PRIMARY KEY| UNIQUE| REFERENCES)`)
	mysqlSpelling   = strings.NewReplacer(" AS integer)", " AS signed)", " AS text)", " AS char)", " AS blob)", " AS binary)", "random()", "rand()",
		"text COLLATE NOCASE", "varchar(200) COLLATE utf8mb4_unicode_ci", " IS NOT DISTINCT FROM ", " <=> ")
)

// spell returns a statement and its arguments as the driver takes them.
func spell(driverName, query string, args []any) (string, []any) {
	if driverName != preparing && driverName != interpolating {
		return query, args
	}
	query = mysqlSpelling.Replace(query)
	query = concatenated.ReplaceAllString(query, "|| ($1)")
	query = indexedText.ReplaceAllString(integerDivision.ReplaceAllString(query, " DIV $1$2"), "varchar(200)$1$2")
	if head, ok := strings.CutSuffix(query, " ON CONFLICT DO NOTHING"); ok {
		query = strings.Replace(head, "INSERT", "INSERT IGNORE", 1)
	}
	var spread []any
	query = numbered.ReplaceAllStringFunc(query, func(mark string) string {
		if n, _ := strconv.Atoi(mark[1:]); n <= len(args) {
			spread = append(spread, args[n-1])
		}
		return "?"
	})
	if spread == nil {
		return query, args
	}
	return query, spread
}

func (d *database) sql(query string) string {
	query, _ = spell(d.driver, query, nil)
	return query
}

func (s *session) sql(query string) string {
	query, _ = spell(s.driver, query, nil)
	return query
}

func (d *database) fillMySQL(table string, n int, row string) {
	d.tb.Helper()
	d.exec(fmt.Sprintf(`/*M! SET STATEMENT max_recursive_iterations = %[1]d FOR */
		INSERT /*+ SET_VAR(cte_max_recursion_depth = %[1]d) */ INTO %[2]s
		WITH RECURSIVE s(i) AS (SELECT CAST(1 AS signed) UNION ALL SELECT i + 1 FROM s WHERE i < %[1]d) SELECT %[3]s FROM s`,
		n, table, row), "ANALYZE TABLE "+table)
}
