package cmpsql_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/DATA-DOG/go-sqlmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
)

var mocks atomic.Int64

// withMock runs one sqlmock test on the bare driver and, unchanged, through cmp.
func withMock(t *testing.T, test func(*testing.T, *sql.DB, sqlmock.Sqlmock)) {
	t.Helper()
	for _, wrapped := range []bool{false, true} {
		t.Run(fmt.Sprint("wrapped=", wrapped), func(t *testing.T) {
			dsn := fmt.Sprint("mock_", mocks.Add(1))
			db, mock, err := sqlmock.NewWithDSN(dsn)
			require.NoError(t, err)
			if wrapped {
				db, err = sql.Open("cmp", "sqlmock:"+dsn+"?cmp_page_size=10")
				require.NoError(t, err)
			}
			test(t, db, mock)
			mock.ExpectClose()
			require.NoError(t, db.Close())
			require.NoError(t, mock.ExpectationsWereMet())
		})
	}
}

func TestMockedLoopSendsEachStatement(t *testing.T) {
	withMock(t, func(t *testing.T, db *sql.DB, mock sqlmock.Sqlmock) {
		for range 2 { // the second time would find anything that had been learned
			want := expectGangsters(mock, 40)
			got, err := gangsterNames(t.Context(), db)
			require.NoError(t, err)
			assert.Equal(t, want, got)
		}
	})
}

func TestMockedWrites(t *testing.T) {
	withMock(t, func(t *testing.T, db *sql.DB, mock sqlmock.Sqlmock) {
		mock.ExpectBegin()
		mock.ExpectExec("INSERT").WithArgs("Toni", sql.Named("badness", 2)).WillReturnResult(sqlmock.NewResult(6, 1))
		update := mock.ExpectPrepare("UPDATE").WillBeClosed()
		update.ExpectExec().WithArgs(int64(6)).WillReturnResult(sqlmock.NewResult(0, 3))
		mock.ExpectRollback()

		tx, err := db.BeginTx(t.Context(), nil)
		require.NoError(t, err)
		result, err := tx.ExecContext(t.Context(), "INSERT", "Toni", sql.Named("badness", 2))
		require.NoError(t, err)
		id, err := result.LastInsertId()
		require.NoError(t, err)
		stmt, err := tx.PrepareContext(t.Context(), "UPDATE")
		require.NoError(t, err)
		defer stmt.Close()
		result, err = stmt.ExecContext(t.Context(), id)
		require.NoError(t, err)
		affected, err := result.RowsAffected()
		require.NoError(t, err)
		assert.Equal(t, int64(3), affected)
		require.NoError(t, tx.Rollback())
	})
}

func TestMockedErrorsAreTheDriversOwn(t *testing.T) {
	failure := errors.New("the mock's own error")
	withMock(t, func(t *testing.T, db *sql.DB, mock sqlmock.Sqlmock) {
		ctx := t.Context()
		mock.ExpectBegin().WillReturnError(failure)
		mock.ExpectBegin()
		mock.ExpectQuery("SELECT").WillReturnError(failure)
		mock.ExpectQuery("SELECT").WillReturnRows(sqlmock.NewRows([]string{"id"}).AddRow(1).RowError(0, failure))
		mock.ExpectExec("DELETE").WillReturnError(failure)
		mock.ExpectCommit().WillReturnError(failure)

		_, err := db.BeginTx(ctx, nil)
		assert.Same(t, failure, err)
		tx, err := db.BeginTx(ctx, nil)
		require.NoError(t, err)
		assert.Same(t, failure, tx.QueryRowContext(ctx, "SELECT").Err())
		assert.Same(t, failure, tx.QueryRowContext(ctx, "SELECT").Scan(new(int)))
		_, err = tx.ExecContext(ctx, "DELETE")
		assert.Same(t, failure, err)
		assert.Same(t, failure, tx.Commit())
	})
}

func TestMockedResultSetsAndColumnTypes(t *testing.T) {
	withMock(t, func(t *testing.T, db *sql.DB, mock sqlmock.Sqlmock) {
		mock.ExpectQuery("CALL").RowsWillBeClosed().WillReturnRows(
			mock.NewRowsWithColumnDefinition(mock.NewColumn("name").OfType("VARCHAR", "").WithLength(40)).AddRow("Chow"),
			mock.NewRowsWithColumnDefinition(mock.NewColumn("n").OfType("INT", 0)).AddRow(8),
		)
		rows, err := db.QueryContext(t.Context(), "CALL")
		require.NoError(t, err)
		defer rows.Close()
		var seen []string
		for more := true; more; more = rows.NextResultSet() {
			types, err := rows.ColumnTypes()
			require.NoError(t, err)
			length, _ := types[0].Length()
			for rows.Next() {
				var v string
				require.NoError(t, rows.Scan(&v))
				seen = append(seen, fmt.Sprintln(types[0].DatabaseTypeName(), length, v))
			}
		}
		require.NoError(t, rows.Err())
		assert.Equal(t, []string{"VARCHAR 40 Chow\n", "INT 0 8\n"}, seen)
	})
}

func TestMockedCancellation(t *testing.T) {
	withMock(t, func(t *testing.T, db *sql.DB, mock sqlmock.Sqlmock) {
		ctx, cancel := context.WithCancel(t.Context())
		mock.ExpectExec("DELETE").WithArgs(cancelling(cancel)).WillDelayFor(time.Hour).WillReturnResult(driver.ResultNoRows)
		_, err := db.ExecContext(ctx, "DELETE", 1)
		assert.Same(t, sqlmock.ErrCancelled, err)
	})
}

// cancelling matches any argument, and cancels the statement that has it.
type cancelling context.CancelFunc

func (c cancelling) Match(driver.Value) bool {
	c()
	return true
}

func TestUnwrap(t *testing.T) {
	withMock(t, func(t *testing.T, db *sql.DB, mock sqlmock.Sqlmock) {
		assert.Equal(t, "*sqlmock.mockDriver", fmt.Sprintf("%T", cmpsql.UnwrapDriver(db.Driver())))
		conn, err := db.Conn(t.Context())
		require.NoError(t, err)
		defer conn.Close()
		require.NoError(t, conn.Raw(func(c any) error {
			assert.Same(t, mock, cmpsql.Unwrap(c))
			return nil
		}))
	})
}

// expectGangsters expects the statements of gangsterNames, and returns its result.
func expectGangsters(mock sqlmock.Sqlmock, n int) (names []string) {
	mock.ExpectBegin()
	ids := sqlmock.NewRows([]string{"id"})
	for id := range n {
		ids.AddRow(id)
		names = append(names, fmt.Sprint("gangster ", id))
	}
	mock.ExpectQuery("SELECT id FROM gangster").WillReturnRows(ids)
	for id, name := range names {
		mock.ExpectQuery("SELECT name FROM gangster").WithArgs(id).WillReturnRows(sqlmock.NewRows([]string{"name"}).AddRow(name))
	}
	mock.ExpectCommit()
	return names
}
