package integration

import (
	"os"
	"slices"
	"strings"
)

// notThroughPgBouncer has the tests that need what transaction pooling denies to the bare driver too.
var notThroughPgBouncer = map[string]string{
	"TestServedLoopIsNotIdle":                "a setting in the DSN",
	"TestDeadlineLeavesTheSessionsTimeLimit": "a setting in the DSN",
	"TestSnapshotIsolationIsExact":           "a setting in the DSN",
	"TestTenantsTakeTurnsOnAConnection":      "SET outside a transaction",
	"TestTenantsShareAScope":                 "SET outside a transaction",
	"TestNoWritePassesForARead":              "SET outside a transaction",
	"TestScopeTellsConnectionsApart":         "a temporary table outside a transaction",
	"TestWriteDropsEveryScopesAnswers":       "a statement prepared outside a transaction",
	"TestPreparedOnThePool":                  "a statement prepared outside a transaction",
	"TestLibraries":                          "a statement prepared outside a transaction",
	"TestLoad":                               "a statement prepared outside a transaction",
	"TestWritingLoopCostsNoMore":             "the relay, whose DSN has the drivers' defaults",
	"TestMigrationsElsewhere":                "pgx to describe a statement again",
}

// keysAsBytes has the tests that pass lib/pq's []byte for a number or UUID
// back to it, which binary_parameters forbids. They stay within transactions,
// so they do not need it.
var keysAsBytes = []string{
	"TestPostgresKeyTypes", "TestMappedKeyTypes", "TestMappedAtRandom", "TestTenantsWithUnlikeTables",
}

// onStandby reports that the suite's transactions must be READ ONLY.
func onStandby() bool { return deployment(*suiteBehind) == standby }

// deploy obeys -behind.
func (d *database) deploy() {
	p := deployment(*suiteBehind)
	if p == "" {
		return
	}
	if !d.isPostgres() {
		d.tb.Skip("-behind is for PostgreSQL")
	}
	if os.Getenv(p.variable()) == "" && os.Getenv("CI") == "" {
		d.tb.Skipf("%s is not set", p.variable())
	}
	if d.moveTo(p); p != pgbouncer {
		return
	}
	test, _, _ := strings.Cut(d.tb.Name(), "/")
	if need, ok := notThroughPgBouncer[test]; ok {
		d.tb.Skip("needs ", need)
	}
	if d.driver == pgx {
		d.dsn = withParameter(d.dsn, "default_query_exec_mode", "cache_describe")
	} else if !slices.Contains(keysAsBytes, test) {
		d.dsn = withParameter(d.dsn, "binary_parameters", "yes")
	}
}
