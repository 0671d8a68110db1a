package entity_test

import (
	"database/sql"
	"database/sql/driver"
	"fmt"
	"strings"
	"sync/atomic"

	"github.com/DATA-DOG/go-sqlmock"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/entity"
)

// A reply is what the scripted database does with its next statement.
type reply func(sqlmock.Sqlmock)

var (
	begin   reply = func(m sqlmock.Sqlmock) { m.ExpectBegin() }
	commit  reply = func(m sqlmock.Sqlmock) { m.ExpectCommit() }
	undo    reply = func(m sqlmock.Sqlmock) { m.ExpectRollback() }
	written reply = func(m sqlmock.Sqlmock) { m.ExpectExec("").WillReturnResult(sqlmock.NewResult(0, 1)) }
)

// rows takes the values of all rows in one run.
func rows(columns string, values ...driver.Value) reply {
	return func(m sqlmock.Sqlmock) {
		names := strings.Fields(columns)
		result := sqlmock.NewRows(names)
		for i := 0; i < len(values); i += len(names) {
			result.AddRow(values[i : i+len(names)]...)
		}
		m.ExpectQuery("").WillReturnRows(result)
	}
}

var scripts atomic.Int64

// scripted opens a database that prints each statement, and gives the replies in turn.
func scripted(replies []reply, options ...cmpsql.Option) *sql.DB {
	dsn := fmt.Sprint("script_", scripts.Add(1))
	var last string
	_, mock, err := sqlmock.NewWithDSN(dsn, sqlmock.QueryMatcherOption(sqlmock.QueryMatcherFunc(func(_, query string) error {
		if query != last {
			fmt.Println(">", query)
		}
		last = query
		return nil
	})))
	check(err)
	for _, r := range replies {
		r(mock)
	}
	return entity.Must(cmpsql.Open("sqlmock:"+dsn+"?cmp_max_age=1h", append(options, cmpsql.WithMapping(crime))...))
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
