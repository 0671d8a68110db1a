package integration

import (
	"strings"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql/integration/faulty"
)

// A fault is something that can befall a statement.
type fault struct {
	name    string
	drivers []string
	// strike brings it about. If it returns an error, so does the step.
	strike func(*trial, faulty.Step) error
	// explains reports an error that the bare driver gives for it.
	explains func(error) bool
	// readsOnly reports that it cannot befall a savepoint.
	readsOnly bool
	// survivable reports that a program may go on with its transaction.
	survivable bool
}

var faults = []fault{
	{
		name: "cut connection", drivers: postgresDrivers, explains: isLostConnection,
		// The next reply is cut short, at a place that differs from step to step.
		strike: func(r *trial, _ faulty.Step) error { r.relay.CutAfter(r.at * 37 % 300); return nil },
	},
	{
		name: "terminated backend", drivers: postgresDrivers, explains: isLostConnection,
		strike: func(r *trial, _ faulty.Step) error { r.terminate(); return nil },
	},
	{
		name: "cancelled lookup", drivers: allDrivers, explains: isCancellation, survivable: true,
		strike: func(r *trial, _ faulty.Step) error { r.cancelLookup(); return nil },
	},
	{
		name: "cancelled transaction", drivers: allDrivers, explains: isCancellation,
		strike: func(r *trial, _ faulty.Step) error { r.cancelTx(); return nil },
	},
	raised("statement timeout", "57014", false),
	raised("deadlock", "40P01", true),
	raised("serialization failure", "40001", true),
	{
		name: "error that rolls back", drivers: sqliteDrivers, readsOnly: true,
		strike: func(r *trial, s faulty.Step) error {
			return s.Instead(r.tb.Context(), "INSERT OR ROLLBACK INTO gangster (id, name) VALUES (0, 'twin')")
		},
		explains: func(err error) bool { return strings.Contains(err.Error(), "UNIQUE constraint failed") },
	},
}

// raised has PostgreSQL itself raise the error, so that it aborts what the real one would.
func raised(name, code string, readsOnly bool) fault {
	return fault{
		name: name, drivers: postgresDrivers, readsOnly: readsOnly, survivable: true,
		strike: func(r *trial, s faulty.Step) error {
			return s.Instead(r.tb.Context(), "DO $$ BEGIN RAISE SQLSTATE '"+code+"'; END $$")
		},
		explains: func(err error) bool { return sqlState(err) == code },
	}
}

// terminate ends the trial's backend, and waits until it has gone.
func (r *trial) terminate() {
	require.Eventually(r.tb, func() bool {
		left, err := readInts(r.tb.Context(), r.other, `SELECT pg_terminate_backend(pid)::int FROM pg_stat_activity
			WHERE datname = current_database() AND application_name = '`+victim+`'`)
		return err == nil && len(left) == 0
	}, time.Minute, time.Millisecond)
}
