package integration

import (
	"database/sql"
	"runtime"
	"time"

	"github.com/stretchr/testify/require"
)

// requireNothingLeftOpen asks the server about each of a pool's connections.
func (d *database) requireNothingLeftOpen(db *sql.DB) {
	ctx := d.tb.Context()
	if d.isSQLite() {
		// An open statement or transaction would keep the log from being emptied.
		var busy, pages, moved int
		require.NoError(d.tb, d.other.QueryRowContext(ctx, "PRAGMA wal_checkpoint(TRUNCATE)").Scan(&busy, &pages, &moved))
		require.Zero(d.tb, busy)
		return
	}
	// pgx keeps a bounded cache of its own.
	leftovers := `SELECT statement FROM pg_prepared_statements WHERE name NOT LIKE 'stmtcache%'
		UNION ALL SELECT statement FROM pg_cursors WHERE name <> ''
		UNION ALL SELECT 'a transaction' FROM pg_stat_activity
		WHERE datname = current_database() AND state LIKE 'idle in transaction%'`
	if d.isMySQL() && !d.isMariaDB() {
		leftovers = `SELECT sql_text FROM performance_schema.prepared_statements_instances WHERE owner_thread_id = ps_current_thread_id()
			UNION ALL SELECT 'a transaction' FROM performance_schema.events_transactions_current
			WHERE thread_id = ps_current_thread_id() AND state = 'ACTIVE'`
	} else if d.isMySQL() {
		leftovers = `SELECT concat(n, ' statements') FROM (
				SELECT sum(IF(variable_name = 'COM_STMT_PREPARE', 1, -1) * variable_value) n FROM information_schema.session_status
				WHERE variable_name IN ('COM_STMT_PREPARE', 'COM_STMT_CLOSE', 'COM_STMT_REPREPARE')) s WHERE n <> 0
			UNION ALL SELECT 'a transaction' FROM dual WHERE @@in_transaction`
	}
	require.Positive(d.tb, db.Stats().OpenConnections)
	for range db.Stats().OpenConnections {
		conn, err := db.Conn(ctx)
		require.NoError(d.tb, err)
		defer conn.Close() // held, so that the next is another
		left, err := readTexts(ctx, conn, leftovers)
		require.NoError(d.tb, err)
		require.Empty(d.tb, left)
	}
}

// requireDisconnected waits until the server has only the second session's connections.
func (d *database) requireDisconnected() {
	if d.isSQLite() {
		return
	}
	list := d.pick("SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND backend_type = 'client backend'",
		"SELECT id FROM information_schema.processlist WHERE db = database()")
	require.Eventually(d.tb, func() bool {
		sessions, err := readInts(d.tb.Context(), d.other, list)
		return err == nil && len(sessions) <= d.other.Stats().OpenConnections
	}, time.Minute, 5*time.Millisecond)
}

// requireGoroutines waits until at most so many are left. Eventually would count its own.
func (d *database) requireGoroutines(most int) {
	for end := time.Now().Add(time.Minute); runtime.NumGoroutine() > most && time.Now().Before(end); {
		time.Sleep(time.Millisecond)
	}
	require.LessOrEqual(d.tb, runtime.NumGoroutine(), most)
}
