package integration

import (
	"database/sql"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// These are the ways in which one SQLite connection sees other rows than the next.

// handOver runs a loop in a scope, and moves it from one connection to another halfway.
// It returns how many statements that takes through cmp.
func (d *database) handOver(setUp func(r request, first *sql.Conn) (undo func() error)) int {
	return d.serveTwice(d.wrapped(), func(r request) {
		first, second := must(r.db.Conn(background)), must(r.db.Conn(background))
		defer first.Close()
		defer second.Close()
		undo := setUp(r, first)
		defer func() { check(undo()) }()
		for i, row := range r.read(first.QueryContext(r.ctx, listIDs)) {
			r.read([]*sql.Conn{first, second}[i/20].QueryContext(r.ctx, byID, row...))
		}
	})
}

func later(conn *sql.Conn, statement string) func() error {
	return func() error {
		_, err := conn.ExecContext(background, statement)
		return err
	}
}

func TestScopeKeepsTheSnapshotOfOpenRowsToItsConnection(t *testing.T) {
	on(t, sqliteDrivers, func(t *testing.T, d *database) {
		d.gangsters(40)
		assert.Less(t, d.handOver(func(r request, first *sql.Conn) func() error {
			d.exec("UPDATE gangster SET name = 'old'")
			open := must(first.QueryContext(r.ctx, "SELECT id FROM job")) //nolint:sqlclosecheck // handOver does
			require.True(t, open.Next())
			require.NoError(t, open.Err())
			must(r.db.ExecContext(background, "UPDATE gangster SET name = 'new'"))
			return open.Close
		}), 10, "each half is in blocks")
	})
}

func TestScopeDoesNotShareWhatAFailedCommitLeftOpen(t *testing.T) {
	on(t, sqliteDrivers, func(t *testing.T, d *database) {
		d.gangsters(40)
		d.exec("CREATE TABLE child (parent integer REFERENCES gangster DEFERRABLE INITIALLY DEFERRED)")
		enforcing := d.with("_pragma", "foreign_keys(1)").with("_fk", "1")
		assert.Greater(t, enforcing.handOver(func(_ request, first *sql.Conn) func() error {
			for _, statement := range []string{"BEGIN", "UPDATE gangster SET name = 'uncommitted'", "INSERT INTO child VALUES (999)"} {
				must(first.ExecContext(background, statement))
			}
			_, err := first.ExecContext(background, "COMMIT")
			require.ErrorContains(t, err, "FOREIGN KEY")
			return later(first, "ROLLBACK")
		}), 20, "the first half is sent")
	})
}

func TestScopeKeepsAQuotedTemporaryTableToItsConnection(t *testing.T) {
	on(t, sqliteDrivers, func(t *testing.T, d *database) {
		d.gangsters(40)
		assert.Less(t, d.handOver(func(_ request, first *sql.Conn) func() error {
			must(first.ExecContext(background, `CREATE TABLE "temp"."gangster" AS SELECT id, nick AS name, badness FROM gangster`))
			return later(first, `DROP TABLE "temp"."gangster"`)
		}), 12, "each half is in blocks")
	})
}
