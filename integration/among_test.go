package integration

import (
	"cmp"
	"database/sql/driver"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql/internal/dialect"
)

// These test the block for a filter by whole numbers.

func TestFilterIsLoadedWithOnePlainQuery(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(60)
		for _, p := range []program{
			loop(listIDs, byID),
			loop(listIDs, "SELECT * FROM gangster g WHERE (g.id IN ($1) AND badness > $2) ORDER BY g.id LIMIT $3", 2, 1),
			loop(listIDs, "SELECT kind FROM job WHERE gangster = $1 ORDER BY loot DESC LIMIT 2"),
			printing(listIDs, "SELECT id FROM job WHERE kind <> $1 AND gangster = %d AND loot > $2 ORDER BY id", "heist", 9),
		} {
			_, warm := d.compare(p)
			require.Len(t, warm.Statements(), 2)
			assert.Contains(t, warm.Blocks()[0], "cmp:key")
		}
	})
}

func TestFilterFallsBackOnTheGeneralBlock(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(100)
		d.exec("CREATE TABLE odd (n numeric(9, 1), word varchar(9))")
		d.fill("odd", 100, "i, '0' || i")
		lookups := []string{
			"SELECT id FROM gangster WHERE organization = $1 ORDER BY id DESC LIMIT 1", // finds many more than it takes
			d.pick("SELECT word FROM odd WHERE n = $1", "SELECT id FROM job WHERE gangster = $1 ORDER BY gangster", "SELECT n FROM odd WHERE word = $1"),
		}
		d.exec("UPDATE gangster SET organization = 2 + id % 9")
		for _, lookup := range lookups {
			_, warm := d.compare(loop(listIDs+" LIMIT 20", lookup))
			require.Len(t, warm.Statements(), 2, lookup)
			assert.NotContains(t, warm.Blocks()[0], "cmp:key")
		}
	})
}

func TestSavepointIsLeftOutOnlyWhereABlockCannotFail(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(20)
		d.exec("CREATE VIEW seen AS SELECT * FROM gangster", "CREATE TABLE parted (id integer) PARTITION BY HASH (id)",
			"CREATE TABLE part PARTITION OF parted FOR VALUES WITH (MODULUS 1, REMAINDER 0)")
		guarded := func(d *database, p program) bool {
			_, warm := d.compare(p)
			require.NotEmpty(t, warm.Blocks())
			return strings.Contains(strings.Join(warm, ""), "SAVEPOINT")
		}
		assert.False(t, guarded(d, loop(listIDs, byID)))
		assert.True(t, guarded(d.with("statement_timeout", "60000"), loop(listIDs, byID)))
		for name, p := range map[string]program{
			"a view":        loop(listIDs, "SELECT name FROM seen WHERE id = $1"),
			"partitions":    loop(listIDs, "SELECT id FROM parted WHERE id = $1"),
			"an expression": loop(listIDs, "SELECT 100 / id FROM gangster WHERE id = $1"),
			"after a write": func(s *session) {
				s.exec("DELETE FROM job")
				loop(listIDs, byID)(s)
			},
			"a key that the column cannot hold": func(s *session) {
				for _, row := range s.query("SELECT CASE id WHEN 20 THEN 5000000000 ELSE id END FROM gangster ORDER BY id")[:19] {
					s.query(byID, row...)
				}
			},
		} {
			assert.True(t, guarded(d, p), name)
		}
	})
}

func TestHitAllocatesAtMostTwice(t *testing.T) {
	on(t, []string{pq}, func(t *testing.T, d *database) {
		d.gangsters(1000)
		c := d.wrapped()
		c.run(loop(listIDs, byID))
		conn := must(c.db.Conn(t.Context()))
		defer conn.Close()
		tx := must(conn.BeginTx(t.Context(), nil))
		defer func() { require.NoError(t, tx.Rollback()) }()
		must(readInts(t.Context(), tx, listIDs))
		require.NoError(t, conn.Raw(func(wrapper any) error {
			args, row, id := make([]driver.NamedValue, 1), make([]driver.Value, 2), int64(0)
			// The first run loads the block, and is not counted. Small integers take no allocation.
			assert.LessOrEqual(t, testing.AllocsPerRun(200, func() {
				id++
				args[0] = driver.NamedValue{Ordinal: 1, Value: id}
				rows := must(wrapper.(driver.QueryerContext).QueryContext(background, byID, args))
				rows.Columns()
				check(cmp.Or(rows.Next(row), rows.Close()))
			}), 2.0)
			return nil
		}))
	})
}

func TestKeyThatChangesTypeWithinALoop(t *testing.T) {
	on(t, allDrivers, func(_ *testing.T, d *database) {
		d.gangsters(30)
		d.requireBatched(func(s *session) {
			for i, row := range s.query(listIDs) {
				if i == 0 {
					row[0] = fmt.Sprint(row[0])
				}
				s.query(byID, row...)
			}
		})
	})
}

func TestNoNameOrNumberHidesAClause(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(20)
		d.exec("CREATE TABLE place (id integer, within boolean, kind integer, g integer)")
		d.fill("place", 60, "i, i % 4 > 0, i % 2, 1 + i % 20")
		lookups := []string{
			"SELECT id FROM place WHERE within OR kind = 1 AND g = $1 ORDER BY id",
			"SELECT kind FROM place WHERE g = $1 AND within GROUP BY kind",
			"SELECT count(*) FROM place WHERE g = $1 AND within GROUP BY id",
			"SELECT count(*) FROM place WHERE g = $1 AND within LIMIT 0",
			"SELECT id FROM place WHERE id > 50. OR kind = 1 AND g = $1 ORDER BY id",
			"SELECT count(*) FROM place WHERE g = $1 AND id > 5. GROUP BY id",
		}
		if d.isPostgres() {
			d.exec(`ALTER TABLE place ADD "distinct" boolean`, `UPDATE place SET "distinct" = within`)
			lookups = append(lookups, "SELECT id FROM place p WHERE p.distinct OR kind = 1 AND g = $1 ORDER BY id")
		}
		for _, lookup := range lookups {
			_, warm := d.compare(loop(listIDs, lookup))
			assert.Len(t, warm.Statements(), 2, lookup)
		}
	})
}

func TestSavepointReturnsOnceAKeyColumnHasNarrowed(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(20)
		d.exec("CREATE TABLE wide (wid bigint, w text)")
		d.fill("wide", 20, "i, 'w'")
		p := func(s *session) {
			for _, row := range s.query("SELECT CASE id WHEN 20 THEN 5000000000 ELSE id END FROM gangster ORDER BY id")[:19] {
				s.query("SELECT w FROM wide WHERE wid = $1", row...)
			}
		}
		c, want := d.wrapped(), d.oracle(p)
		c.expect(want, p)
		assert.NotContains(t, c.expect(want, p), dialect.Savepoint)
		must(c.db.ExecContext(t.Context(), "ALTER TABLE wide ALTER wid TYPE integer"))
		assert.Contains(t, c.expect(want, p), dialect.Recover)
	})
}

func TestAggregateThatLooksLikeAColumn(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(20)
		_, warm := d.compare(func(s *session) {
			loop(listIDs, "SELECT j.id FROM job j WHERE gangster = $1")(s)
			loop(listIDs, "SELECT j.count FROM job j WHERE gangster = $1")(s)
		})
		assert.Len(t, warm.Statements(), 4)
	})
}
