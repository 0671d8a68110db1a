package integration

import (
	"context"
	"crypto/rand"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// A tenancy is a way to keep two tenants apart. In its SQL, {tenant} is a
// tenant's name, which is also a role, and {n} is 0 or 1.
type tenancy struct {
	once, forEach []string
	// enter makes the session the tenant's, until it is undone.
	enter string
}

const (
	grantAll  = "GRANT SELECT ON ALL TABLES IN SCHEMA public TO {tenant}"
	enterRole = "SELECT set_config('role', '{tenant}', false)"
)

var (
	secured   = []string{"ALTER TABLE gangster ENABLE ROW LEVEL SECURITY", "ALTER TABLE job ENABLE ROW LEVEL SECURITY"}
	ownSchema = []string{
		"CREATE SCHEMA {tenant} AUTHORIZATION {tenant}",
		"CREATE TABLE {tenant}.gangster (LIKE gangster INCLUDING ALL)", "CREATE TABLE {tenant}.job (LIKE job INCLUDING ALL)",
		"INSERT INTO {tenant}.gangster SELECT * FROM gangster", "INSERT INTO {tenant}.job SELECT * FROM job",
		"UPDATE {tenant}.gangster SET name = name || ' of {n}'", "UPDATE {tenant}.job SET title = title || ' of {n}'",
		"GRANT SELECT ON ALL TABLES IN SCHEMA {tenant} TO {tenant}",
	}
)

var tenancies = map[string]tenancy{
	"row security by role": {
		once: secured, enter: "SET ROLE {tenant}",
		forEach: []string{
			grantAll, "CREATE POLICY {tenant} ON gangster TO {tenant} USING (id % 3 <> {n})",
			"CREATE POLICY {tenant} ON job TO {tenant} USING (id % 2 = {n})",
		},
	},
	"row security by setting": {
		once: append([]string{
			"CREATE POLICY own ON gangster USING (id % 3 <> current_setting('app.tenant')::int)",
			"CREATE POLICY own ON job USING (id % 2 = current_setting('app.tenant')::int)",
		}, secured...),
		enter: "SELECT set_config('role', 'pg_read_all_data', false), set_config('app.tenant', '{n}', false)",
	},
	"views of the current user": {
		once: []string{
			"ALTER TABLE job RENAME TO every_job", "ALTER TABLE gangster RENAME TO every_gangster",
			"CREATE VIEW job AS SELECT * FROM every_job WHERE id % 2 = right(current_user, 1)::int",
			"CREATE VIEW gangster AS SELECT * FROM every_gangster WHERE id % 3 <> right(current_user, 1)::int",
		},
		forEach: []string{"GRANT SELECT ON job, gangster TO {tenant}"}, enter: "SET SESSION AUTHORIZATION {tenant}",
	},
	"search_path":         {forEach: ownSchema, enter: "SET search_path = {tenant}"},
	"search_path by role": {forEach: ownSchema, enter: enterRole},
	"column privileges": {
		forEach: []string{
			"GRANT SELECT (id, name, nick_name, badness) ON gangster TO {tenant}", "GRANT SELECT (id, title, gangster) ON job TO {tenant}",
			"DO $$ BEGIN IF {n} = 0 THEN GRANT SELECT ON gangster, job TO {tenant}; END IF; END $$",
		},
		enter: enterRole,
	},
}

// tenants sets a tenancy up, and returns the statement that enters each tenant.
func (d *database) tenants(ten tenancy) (enter [2]string) {
	d.crime(24)
	d.exec(ten.once...)
	prefix := "cmpsql_" + strings.ToLower(rand.Text()) // roles belong to the whole server
	for i, n := range []string{"0", "1"} {
		fill := strings.NewReplacer("{tenant}", prefix+n, "{n}", n).Replace
		d.exec(fill("CREATE ROLE {tenant}"))
		d.tb.Cleanup(func() {
			_, err := d.other.ExecContext(context.Background(), fill("DROP OWNED BY {tenant} CASCADE; DROP ROLE {tenant}"))
			require.NoError(d.tb, err)
		})
		for _, s := range ten.forEach {
			d.exec(fill(s))
		}
		enter[i] = fill(ten.enter)
	}
	return enter
}

// pry runs the lookups of dossiers for some gangsters, and then asks for a
// column that a tenant may have been denied.
func pry(s *session, gangsters [][]any) {
	for _, g := range gangsters {
		s.query(basicByID, g...)
		s.query(titlesByGangster, g...)
	}
	s.exec("SAVEPOINT prying")
	s.query("SELECT email FROM gangster WHERE id = $1", gangsters[0]...)
	s.exec("ROLLBACK TO prying")
}

// The second tenant asks for keys that the first has listed, and has had read ahead.
func TestTenantsChangeWithinATransaction(t *testing.T) {
	forEachTenancy(t, func(t *testing.T, d *database, enter [2]string) {
		start := func(s *session) (rest [][]any) {
			gangsters := s.query(listIDs)
			for _, g := range gangsters[:4] {
				s.query(basicByID, g...)
				s.query(titlesByGangster, g...)
			}
			return gangsters[4:]
		}
		programs := []program{
			func(s *session) {
				s.query(enter[0])
				rest := start(s)
				s.query(enter[1])
				pry(s, rest)
			},
			func(s *session) {
				s.exec(enter[1])
				s.exec("SAVEPOINT mine")
				s.exec(enter[0])
				rest := start(s)
				s.exec("ROLLBACK TO mine")
				pry(s, rest)
			},
		}
		wants := [][]string{d.oracle(programs[0]), d.oracle(programs[1])}
		d.eachWay(t, func(t *testing.T, _ *database, c *client) {
			for turn := range 4 {
				log := c.expect(wants[turn%2], programs[turn%2])
				require.NotEmpty(t, log.Blocks())
				require.Less(t, count(log, basicByID), 4)
			}
		})
	})
}

// All that a connector or a connection has learned from one tenant is still there for the next.
func TestTenantsTakeTurnsOnAConnection(t *testing.T) {
	forEachTenancy(t, func(t *testing.T, d *database, enter [2]string) {
		p := func(s *session) { pry(s, s.query(listIDs)) }
		as := func(c *client, tenant int) *client {
			c.db.SetMaxOpenConns(1)
			_, err := c.db.ExecContext(t.Context(), enter[tenant])
			require.NoError(t, err)
			return c
		}
		var wants [2][]string
		for tenant := range wants {
			wants[tenant], _ = as(d.bare(), tenant).run(p)
		}
		require.NotEqual(t, wants[0], wants[1])
		d.eachWay(t, func(t *testing.T, _ *database, c *client) {
			for turn := range 4 {
				log := as(c, turn%2).expect(wants[turn%2], p)
				require.NotEmpty(t, log.Blocks())
				require.Less(t, count(log, basicByID), 4)
			}
		})
	})
}

func forEachTenancy(t *testing.T, test func(t *testing.T, d *database, enter [2]string)) {
	t.Helper()
	for name, ten := range tenancies {
		t.Run(name, func(t *testing.T) {
			on(t, postgresDrivers, func(t *testing.T, d *database) { test(t, d, d.tenants(ten)) })
		})
	}
}

// One text has other column types, and another type of key, for each tenant.
func TestTenantsWithUnlikeTables(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		enter := d.tenants(tenancy{enter: "SET LOCAL search_path = {tenant}", forEach: append(ownSchema[:len(ownSchema):len(ownSchema)],
			"DO $$ BEGIN IF {n} = 1 THEN ALTER TABLE {tenant}.gangster ALTER id TYPE numeric, ALTER badness TYPE text; END IF; END $$")})
		if d.driver == pgx { // whose cache, bare or not, takes a text for one statement
			d = d.with("default_query_exec_mode", "describe_exec")
		}
		d.eachWay(t, func(t *testing.T, d *database, c *client) {
			for turn := range 4 {
				p := func(s *session) { s.exec(enter[turn%2]); dossiers(s) }
				require.NotEmpty(t, c.expect(d.oracle(p), p).Blocks())
			}
		})
	})
}
