package integration

import "os"

// onStandby reports that the suite's transactions must be READ ONLY.
func onStandby() bool { return deployment(*suiteBehind) == standby }

// deploy obeys -behind.
func (d *database) deploy() {
	p := deployment(*suiteBehind)
	if p == "" || !d.isPostgres() {
		return
	}
	if os.Getenv(p.variable()) == "" && os.Getenv("CI") == "" {
		d.tb.Skipf("%s is not set", p.variable())
	}
	d.moveTo(p)
	switch {
	case p == pgbouncer && d.driver == pq:
		d.dsn = withParameter(d.dsn, "binary_parameters", "yes")
	case p == pgbouncer:
		d.dsn = withParameter(d.dsn, "default_query_exec_mode", "cache_describe")
	}
}
