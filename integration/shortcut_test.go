package integration

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// These test that work is left out where it would not pay.

func TestShortListCostsNoStatementAndNeedsNoRemedy(t *testing.T) {
	on(t, slices.Concat(postgresDrivers, sqliteDrivers), func(t *testing.T, d *database) {
		d.gangsters(8)
		short, long := d.pick(" LIMIT 3", " LIMIT 7"), d.pick(" LIMIT 4", " LIMIT 8")
		p := func(s *session) {
			loop(listIDs+short, byID)(s)
			loop(listIDs+short, byID)(s)
		}
		c := d.wrapped()
		for range 2 {
			log := c.expect(d.oracle(p), p)
			assert.Equal(t, log, log.Statements())
			assert.Empty(t, log.Blocks())
		}
		assert.Zero(t, must(cmpsql.StatsOf(c.db)).Unbatched)

		_, warm := d.compare(loop(listIDs+long, byID))
		assert.Len(t, warm.Statements(), 2)
	})
}

func TestPlainTableNeedsOnlyTheQuickCatalogQuery(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(20)
		d.exec("CREATE VIEW seen AS SELECT * FROM gangster")
		cold, _ := d.compare(loop(listIDs, "SELECT name FROM seen WHERE id = $1"))
		assert.Contains(t, cold, dialect.Postgres.CatalogQuery)

		// The catalog is asked about a name in every schema, so other tests must not have these.
		d.exec("CREATE TABLE screened AS SELECT id AS screened_id FROM gangster")
		cold, _ = d.compare(loop(listIDs, "SELECT screened_id FROM screened WHERE screened_id = $1"))
		assert.Contains(t, cold, dialect.Postgres.ScreenQuery)
		assert.NotContains(t, cold, dialect.Postgres.CatalogQuery)
	})
}

func TestSQLiteCompilesCountsOnce(t *testing.T) {
	on(t, sqliteDrivers, func(t *testing.T, d *database) {
		d.gangsters(40)
		for lookup, once := range map[string]bool{
			"SELECT count(*) FROM job WHERE gangster = $1":                                                        true,
			`SELECT 7, COUNT( DISTINCT kind ), count(loot) AS "a""b" FROM job WHERE gangster = $1 AND loot > 500`: true,
			"SELECT count(*) FROM gangster g LEFT JOIN job ON gangster = g.id WHERE g.id = $1":                    true,
			"SELECT count(*) /* jobs */ FROM job WHERE gangster = $1":                                             false,
			"SELECT count(*), kind FROM job WHERE gangster = $1":                                                  false,
			"SELECT count(*) OVER () FROM job WHERE gangster = $1":                                                false,
			"SELECT count(*) FROM job WHERE gangster = $1 GROUP BY kind":                                          false,
			"SELECT count(*) FROM job WHERE gangster = $1 LIMIT 0":                                                false,
		} {
			_, warm := d.compare(loop(listIDs, lookup))
			require.Len(t, warm.Statements(), 2, lookup)
			assert.Equal(t, once, !strings.Contains(warm.Blocks()[0], "UNION"), lookup)
		}
	})
}

func TestWholeNumbersTravelAsOneArray(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(40)
		_, warm := d.compare(loop(listIDs, "SELECT max(loot) FROM job WHERE gangster = $1"))
		require.Len(t, warm.Statements(), 2)
		assert.Contains(t, warm.Blocks()[0], "unnest")
	})
}

func TestMappedBlockFiltersItsTableByTheKeys(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		mapping := cmpsql.WithMapping(d.crimeMapped(paged(loadgroups.OnLoad, "basic")).mapping)
		cold, _ := d.compare(loop(listIDs, byID), mapping)
		require.NotEmpty(t, cold.Blocks())
		assert.Zero(t, count(cold, byID))
		assert.Contains(t, cold.Blocks()[0], `"cmp:t0"."id" = ANY($2)`)
	})
}

func TestListThatNothingFollowsIsCutShortUntilSomethingDoes(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(100)
		c, p := d.wrapped(), loop(listIDs, byID)
		for range 8 {
			c.run(func(s *session) { s.query(listIDs) })
		}
		want := d.oracle(p)
		assert.Equal(t, 1+100-32, count(c.expect(want, p), byID))
		assert.Zero(t, count(c.expect(want, p), byID))
	})
}
