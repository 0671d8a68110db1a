package integration

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"io"
	"net"
	"slices"
	"strings"

	"github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/spy"
)

// kindOf says what a statement below the wrapper is for.
func kindOf(query string) string {
	switch {
	case spy.IsBlock(query):
		return "block"
	case strings.HasPrefix(query, "ROLLBACK TO"):
		return "recovery"
	case query == dialect.Begin:
		return "begin"
	case query == dialect.Rollback:
		return "rollback"
	case query == dialect.Release:
		return "release"
	case strings.HasSuffix(query, dialect.Savepoint):
		return "savepoint"
	case query == dialect.Postgres.LimitQuery:
		return "limit"
	case query == dialect.Postgres.RestoreQuery:
		return "restore"
	case spy.IsOverhead(query):
		return "catalog"
	default:
		return "own"
	}
}

// controls reports a kind of statement that reads nothing.
func controls(kind string) bool {
	return slices.Contains([]string{"savepoint", "release", "recovery", "begin", "rollback"}, kind)
}

type codedError interface {
	error
	SQLState() string
}

func sqlState(err error) string {
	if coded, ok := errors.AsType[codedError](err); ok {
		return coded.SQLState()
	}
	if e, ok := errors.AsType[*mysql.MySQLError](err); ok {
		return string(e.SQLState[:])
	}
	return ""
}

func isOneOf(err error, targets ...error) bool {
	return slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
}

func isLostConnection(err error) bool {
	_, onTheWire := errors.AsType[*net.OpError](err)
	return onTheWire || sqlState(err) == "57P01" ||
		isOneOf(err, driver.ErrBadConn, io.EOF, io.ErrUnexpectedEOF, pgconn.ErrConnClosed, mysql.ErrInvalidConn)
}

// The drivers give a connection up to stop a statement, and database/sql rolls back.
func isCancellation(err error) bool {
	return sqlState(err) == "57014" || strings.Contains(err.Error(), "interrupted") ||
		isOneOf(err, context.Canceled, sql.ErrTxDone, driver.ErrBadConn, pgconn.ErrConnClosed, mysql.ErrInvalidConn)
}
