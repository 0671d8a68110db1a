package integration

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// rebuilt changes a table as every database can: it copies the rows to a new one.
func rebuilt(table, columns, rows string) []string {
	return []string{
		"CREATE TABLE rebuilt (" + columns + ")", "INSERT INTO rebuilt " + rows,
		"DROP TABLE " + table, "ALTER TABLE rebuilt RENAME TO " + table,
	}
}

var migrations = map[string][]string{
	"a column changes type": rebuilt("job", "id integer PRIMARY KEY, title integer, loot numeric(10, 2), gangster integer",
		"SELECT id, id, loot, gangster FROM job"),
	"a key changes type": rebuilt("job", "id integer PRIMARY KEY, title text, loot numeric(10, 2), gangster numeric(10, 2)",
		"SELECT * FROM job"),
	"columns change places": rebuilt("job", "gangster integer, loot numeric(10, 2), title text, id integer PRIMARY KEY",
		"SELECT gangster, loot, title, id FROM job"),
	"a mapped column goes": {"ALTER TABLE gangster DROP COLUMN phone", "ALTER TABLE job DROP COLUMN loot"},
	"two columns swap names": {
		"ALTER TABLE gangster RENAME COLUMN nick_name TO swap", "ALTER TABLE gangster RENAME COLUMN email TO nick_name",
		"ALTER TABLE gangster RENAME COLUMN swap TO email",
	},
	"a table becomes a view": {"ALTER TABLE job RENAME TO old", "CREATE VIEW job AS SELECT * FROM old WHERE id % 2 = 0"},
	"a column in use goes":   {"ALTER TABLE job DROP COLUMN title"},
}

// Another session migrates between the transactions of a wrapper that knows
// the old tables well.
func TestMigrationsElsewhere(t *testing.T) {
	p := each(listIDs, basicByID, titlesByGangster, "SELECT * FROM job WHERE gangster = $1 ORDER BY id")
	for name, migration := range migrations {
		t.Run(name, func(t *testing.T) {
			on(t, unlikeDrivers, func(t *testing.T, d *database) {
				d.crime(24)
				clients, before := make(map[string]*client), d.oracle(p)
				for _, w := range d.ways() {
					clients[w.name] = d.wrapped(w.options...)
					require.NotEmpty(t, clients[w.name].expect(before, p).Blocks())
				}
				d.exec(migration...)
				want := d.oracle(p)
				for name, c := range clients {
					t.Run(name, func(t *testing.T) {
						c.tb = t
						c.outliveCachedPlans(want, p)
						log := c.expect(want, p)
						if !slices.ContainsFunc(want, isError) {
							require.Less(t, len(log.Statements()), 24, "read-ahead goes on")
						}
					})
				}
			})
		})
	}
}

func isError(observation string) bool { return strings.HasPrefix(observation, "error") }

// outliveCachedPlans runs a program until it sees what it should. Until then it
// may see only what pgx reports, bare or not, once for each text that it has
// prepared. There are two lookups on each table.
func (c *client) outliveCachedPlans(want []string, p program) {
	c.tb.Helper()
	for range 2 {
		got, _ := c.run(p)
		stale := slices.IndexFunc(got, func(line string) bool { return strings.Contains(line, "cached plan must not change") })
		if stale < 0 {
			require.Equal(c.tb, want, got)
			return
		}
		require.Equal(c.tb, want[:stale], got[:stale])
	}
}
