package cmptest_test

import (
	"context"
	"database/sql"
	"fmt"
	"regexp"
	"testing"

	"github.com/DATA-DOG/go-sqlmock"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/cmptest"
)

// printer stands for a test's t. It prints failures, without folders and line numbers.
type printer struct{ testing.TB }

func (printer) Helper() {}

func (printer) Errorf(format string, args ...any) {
	fmt.Println(regexp.MustCompile(`(?m)^.*/(\w+\.go):\d+`).ReplaceAllString(fmt.Sprintf(format, args...), "$1:N"))
}

var t printer

// gangsters returns a database on sqlmock, where no loop is batched, and a loop of eight lookups.
func gangsters(options ...cmpsql.Option) (db *sql.DB, loop func()) {
	check := func(err error) {
		if err != nil {
			panic(err)
		}
	}
	databases++
	name := fmt.Sprint("gangsters", databases)
	_, mock, err := sqlmock.NewWithDSN(name)
	check(err)
	db, err = cmpsql.Open("sqlmock:"+name, options...)
	check(err)
	return db, func() {
		ctx, end := cmpsql.WithScope(context.Background())
		defer end()
		for id := range 8 {
			mock.ExpectQuery("SELECT").WillReturnRows(sqlmock.NewRows([]string{"name"}).AddRow("Yojimbo"))
			check(db.QueryRowContext(ctx, "SELECT name FROM gangster WHERE id = $1", id).Scan(new(string)))
		}
	}
}

var databases int

func ExampleMaxStatements() {
	db, loop := gangsters()
	defer db.Close()

	cmptest.MaxStatements(t, db, 8, loop) // passes
	cmptest.MaxStatements(t, db, 3, loop)
	// Output:
	// cmptest: 8 statements reached the database, want at most 3
	// example_test.go:N: 8 sent, of 8 lookups
	//     SELECT name FROM gangster WHERE id = $1
	//     off: Its driver is not known or read-ahead is turned off, so set cmp_dialect, or check cmp_strategy, cmp_list_cache_max and the mapping.
}

func ExampleNoUnbatchedLoops() {
	db, loop := gangsters()
	defer db.Close()

	cmptest.NoUnbatchedLoops(t, db, loop)
	// Output:
	// cmptest: 8 statements in loops went unbatched
	// example_test.go:N: 8 sent one by one, of 8 lookups
	//     SELECT name FROM gangster WHERE id = $1
	//     off: Its driver is not known or read-ahead is turned off, so set cmp_dialect, or check cmp_strategy, cmp_list_cache_max and the mapping.
}

func ExampleNoDifferences() {
	verified, loop := gangsters(cmpsql.WithMode(cmpsql.ModeVerify))
	defer verified.Close()
	cmptest.NoDifferences(t, verified, loop) // passes

	db, loop := gangsters()
	defer db.Close()
	cmptest.NoDifferences(t, db, loop)
	// Output:
	// cmptest: NoDifferences needs cmp_mode=verify, but the mode is on
}
