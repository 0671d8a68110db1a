package integration

import (
	"flag"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// A deployment is a server in front of, or behind, the one in postgresVariable.
// The script with-NAME starts it, and sets CMPSQL_NAME_DSN.
type deployment string

const (
	pgbouncer deployment = "pgbouncer"
	standby   deployment = "standby"
)

var suiteBehind = flag.String("behind", "", "pgbouncer or standby: where every test's PostgreSQL programs go")

func (p deployment) variable() string { return "CMPSQL_" + strings.ToUpper(string(p)) + "_DSN" }

// moveTo sends programs to a deployment. Set-up and the second session stay on the primary.
func (d *database) moveTo(p deployment) {
	server, err := url.Parse(os.Getenv(p.variable()))
	require.NoError(d.tb, err)
	require.NotEmpty(d.tb, server.Host, "%s is not set", p.variable())
	dsn, err := url.Parse(d.dsn)
	require.NoError(d.tb, err)
	dsn.Host = server.Host
	d.dsn = dsn.String()
}

// behind runs a test for each PostgreSQL driver, with its default settings, on a deployment.
func behind(t *testing.T, p deployment, test func(*testing.T, *database)) {
	t.Helper()
	if os.Getenv(p.variable()) == "" || *suiteBehind != "" {
		t.Skipf("needs %s, and no -behind; make test-deployments runs it", p.variable())
	}
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.moveTo(p)
		test(t, d)
	})
}
