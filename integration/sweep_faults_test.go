package integration

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"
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
	// raised reports an error from the database. One from the catalog is not asked again for a while.
	raised bool
}

var networkDrivers = slices.Concat(postgresDrivers, mysqlDrivers)

var faults = []fault{
	{
		name: "cut connection", drivers: networkDrivers, explains: isLostConnection,
		strike: func(r *trial, _ faulty.Step) error { r.sweep.relay.CutAfter(0); return nil },
	},
	{
		name: "terminated backend", drivers: networkDrivers, explains: isLostConnection,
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
	raisedByPostgres("statement timeout", "57014", false),
	raisedByPostgres("deadlock", "40P01", true),
	raisedByPostgres("serialization failure", "40001", true),
	raisedByMySQL("statement timeout", "70100", 1969, false),
	raisedByMySQL("deadlock", "40001", 1213, true),
	{
		name: "error that rolls back", drivers: sqliteDrivers, readsOnly: true, raised: true,
		strike: func(r *trial, s faulty.Step) error {
			return s.Instead(r.tb.Context(), "INSERT OR ROLLBACK INTO gangster (id, name) VALUES (0, 'twin')")
		},
		explains: func(err error) bool { return strings.Contains(err.Error(), "UNIQUE constraint failed") },
	},
}

// raisedByPostgres has the server itself raise the error, so that it aborts what the real one would.
func raisedByPostgres(name, code string, readsOnly bool) fault {
	return fault{
		name: name, drivers: postgresDrivers, readsOnly: readsOnly, survivable: true, raised: true,
		strike: func(r *trial, s faulty.Step) error {
			raise := "DO $$ BEGIN RAISE SQLSTATE '" + code + "'; END $$"
			if kindOf(s.Query) == "recovery" { // an aborted transaction runs nothing else
				raise = s.Query + "; " + raise
			} else if kindOf(s.Query) == "rollback" {
				raise = "ROLLBACK; BEGIN; " + raise
			}
			return s.Instead(r.tb.Context(), raise)
		},
		explains: func(err error) bool { return sqlState(err) == code },
	}
}

// raisedByMySQL leaves the transaction as the real error would: rolled back, or going on.
func raisedByMySQL(name, state string, number uint16, rollsBack bool) fault {
	return fault{
		name: name, drivers: mysqlDrivers, readsOnly: rollsBack, survivable: !rollsBack, raised: true,
		strike: func(r *trial, s faulty.Step) error {
			if rollsBack {
				if err := s.Instead(r.tb.Context(), "ROLLBACK"); err != nil {
					return err
				}
			}
			return s.Instead(r.tb.Context(), fmt.Sprintf("SIGNAL SQLSTATE '%s' SET mysql_errno = %d", state, number))
		},
		explains: func(err error) bool {
			e, ok := errors.AsType[*mysql.MySQLError](err)
			return ok && e.Number == number
		},
	}
}

// terminate ends the trial's backend, and waits until it has gone.
func (r *trial) terminate() {
	r.exec(fmt.Sprintf(r.pick("SELECT pg_terminate_backend(%d)", "KILL %d"), r.backend))
	find := r.pick("SELECT pid FROM pg_stat_activity WHERE pid = ", "SELECT id FROM information_schema.processlist WHERE id = ")
	require.Eventually(r.tb, func() bool {
		left, err := readInts(r.tb.Context(), r.other, fmt.Sprint(find, r.backend))
		return err == nil && len(left) == 0
	}, time.Minute, time.Millisecond)
}
