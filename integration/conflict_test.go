package integration

import (
	"database/sql"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql/internal/spy"
)

// In these tests a block really meets another transaction.

// rival begins a transaction in another session, and runs statements in it.
func (d *database) rival(level sql.IsolationLevel, statements ...string) *sql.Tx {
	d.tb.Helper()
	tx, err := d.other.BeginTx(d.tb.Context(), &sql.TxOptions{Isolation: level})
	require.NoError(d.tb, err)
	for _, s := range statements {
		_, err := tx.ExecContext(d.tb.Context(), s)
		require.NoError(d.tb, err, s)
	}
	return tx
}

// splitJobs puts the jobs of the gangsters from 5 on in a partition, late.
func (d *database) splitJobs() {
	d.exec("ALTER TABLE job RENAME TO whole", "CREATE TABLE job (LIKE whole) PARTITION BY RANGE (gangster)",
		"CREATE TABLE early PARTITION OF job FOR VALUES FROM (0) TO (5)", "CREATE TABLE late PARTITION OF job DEFAULT",
		"INSERT INTO job SELECT * FROM whole")
}

// earlyJobs reads only the first partition, though its blocks read both.
func earlyJobs(s *session) {
	for _, g := range s.query(listIDs)[:3] {
		s.query(titlesByGangster, g...)
	}
}

func requireRecovered(t *testing.T, log spy.Log) {
	t.Helper()
	require.NotEmpty(t, log.Blocks())
	require.True(t, slices.ContainsFunc(log, func(q string) bool { return kindOf(q) == "recovery" }), "a block failed")
}

func TestBlockTimesOutOnALockThatTheProgramNeverNeeds(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.crime(12)
		d.splitJobs()
		rival := d.rival(sql.LevelDefault, "LOCK late")
		defer func() { require.NoError(t, rival.Rollback()) }()
		p := func(s *session) {
			s.exec("SET LOCAL lock_timeout = '10ms'")
			earlyJobs(s)
			s.query(titlesByGangster, 5) // which does need it
		}
		want := d.oracle(p)
		require.Contains(t, want[len(want)-1], "lock timeout")
		d.eachWay(t, func(t *testing.T, _ *database, c *client) { requireRecovered(t, c.expect(want, p)) })
	})
}

func TestBlockLosesADeadlock(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.crime(12)
		d.splitJobs()
		p := func(s *session) {
			d.exec("UPDATE location SET zip = 1")
			s.exec("SET LOCAL deadlock_timeout = '10ms'")
			s.exec("UPDATE location SET zip = zip + 1")

			rival := d.rival(sql.LevelDefault, "SET LOCAL deadlock_timeout = '1h'", "LOCK late")
			var wg sync.WaitGroup
			wg.Go(func() {
				_, err := rival.ExecContext(s.ctx, "UPDATE location SET zip = zip * 10")
				assert.NoError(t, err)
				assert.NoError(t, rival.Commit())
			})
			require.Eventually(t, func() bool {
				waiting, _ := readInts(s.ctx, d.other,
					"SELECT 1 FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()")
				return len(waiting) > 0
			}, time.Minute, time.Millisecond)

			earlyJobs(s)
			s.noteError(s.tx.Commit())
			wg.Wait()
			s.note("zip %s", d.text("SELECT max(zip) FROM location"))
		}
		want := d.oracle(p)
		require.Contains(t, want, "zip 20", "both commit")
		d.eachWay(t, func(t *testing.T, _ *database, c *client) { requireRecovered(t, c.expect(want, p)) })
	})
}

// The savepoint hides a block's failure to serialize, but must not hide the cause.
func TestSerializationFailuresReachTheProgram(t *testing.T) {
	const level = sql.LevelSerializable
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.crime(12)
		for name, p := range map[string]program{
			"in a block": func(s *session) {
				s.query("SELECT count(*) FROM enemy")
				pivot := d.rival(level, "SELECT * FROM location")
				require.NoError(t, d.rival(level, "UPDATE location SET zip = zip").Commit())
				_, err := pivot.ExecContext(s.ctx, "UPDATE job SET title = title WHERE gangster = 5")
				require.NoError(t, err)
				require.NoError(t, pivot.Commit())
				earlyJobs(s)
				s.query(titlesByGangster, 5)
			},
			"write skew over rows from memory": func(s *session) {
				dossiers(s)
				require.NoError(t, d.rival(level, "SELECT * FROM location", "UPDATE job SET title = title WHERE gangster = 5").Commit())
				s.exec("UPDATE location SET zip = zip")
				s.noteError(s.tx.Commit())
			},
		} {
			d.sub(t, name, func(t *testing.T, d *database) {
				bare := d.bare()
				bare.isolation = level
				want, _ := bare.run(p)
				require.Contains(t, strings.Join(want, "\n"), "could not serialize")
				d.eachWay(t, func(t *testing.T, _ *database, c *client) {
					c.isolation = level
					c.run(dossiers)
					require.NotEmpty(t, c.expect(want, p).Blocks())
				})
			})
		}
	})
}
