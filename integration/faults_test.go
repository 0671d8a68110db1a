package integration

import (
	"database/sql"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
)

// Each test here is a kind of fault that a similar product has shipped. Those
// of a wrapper as such are in wrapper_test.go and scanner_test.go.

func TestFaultCaseInsensitiveKeys(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		if d.isPostgres() {
			d.exec("CREATE EXTENSION citext")
		}
		d.keyed(50, d.pick("citext", "text COLLATE NOCASE"), "'ABC' || i")
		p := loop("SELECT lower(k) FROM item ORDER BY n", byKey)
		require.Contains(t, d.oracle(p), fmt.Sprintf("%T %#v", int64(50), int64(50)))
		d.requireBatched(p)
	})
}

func TestFaultCompositeKeysFlattened(t *testing.T) {
	on(t, allDrivers, func(_ *testing.T, d *database) {
		d.exec("CREATE TABLE pair (n integer, a integer, b integer)")
		d.fill("pair", 144, "i, 1 + (i - 1) / 12, 1 + (i - 1) % 12") // (1,2) and (2,1); (1,12) and (11,2)
		for _, where := range []string{"a = $1 AND b = $2", "b = $1 AND a = $2"} {
			d.requireBatched(loop("SELECT a, b FROM pair ORDER BY n", "SELECT n FROM pair WHERE "+where))
		}
	})
}

func TestFaultNullTakenForZero(t *testing.T) {
	on(t, allDrivers, func(_ *testing.T, d *database) {
		d.keyed(30, "integer", "CASE i % 3 WHEN 1 THEN 1 WHEN 0 THEN 0 END")
		d.requireBatched(scannedAs[*int64])
		d.requireBatched(scannedAs[sql.NullInt64])
		d.requireBatched(loop(listKeys, "SELECT count(*), min(n) FROM item WHERE k IS NOT DISTINCT FROM $1"))
	})
}

func TestFaultLimitCapsTheBlock(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(8)
		_, warm := d.compare(loop(listIDs, "SELECT id FROM job WHERE gangster = $1 ORDER BY id LIMIT 2"))
		require.Len(t, warm.Statements(), 2)
	})
}

func TestFaultTooManyParameters(t *testing.T) {
	on(t, slices.Concat(postgresDrivers, sqliteDrivers, []string{preparing}), func(t *testing.T, d *database) {
		d.exec("CREATE TABLE item (n integer PRIMARY KEY, k text)")
		d.fill("item", 70_000, "i, 'x'")
		l := sizedLoop{70_000, "SELECT n, k FROM item WHERE n = $1", func(int64) int { return 1 }, 1}
		c := d.wrapped(cmpsql.WithPageSize(100_000), cmpsql.WithMaxMemory(1<<30))
		l.run(t, c)
		_, statements := l.run(t, c)
		require.LessOrEqual(t, statements, 5)
	})
}

func TestFaultBlockOverwritesTheOneBefore(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		const page = 8
		d.gangsters(2*page + 1)
		p := func(s *session) {
			loop(listIDs, byID)(s)
			lookUp(1)(s)
		}
		d.compare(p, cmpsql.WithPageSize(page))

		c := d.wrapped(cmpsql.WithPageSize(page))
		if d.isPostgres() {
			c.isolation = sql.LevelRepeatableRead
		}
		c.run(p)
		log := c.expect(d.oracle(p), p)
		require.Len(t, log.Blocks(), 2)
		require.Equal(t, 1, count(log, byID), "the last row is sent alone, and the first is still held")
	})
}

func TestFaultOnlyExecInvalidates(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		_, warm := d.compare(interrupted(func(s *session) { s.query("UPDATE gangster SET badness = 99 RETURNING 'x'") }))
		require.Zero(t, count(warm, byID))
	})
}

func TestFaultMissOutlivesALock(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(30)
		_, warm := d.compare(func(s *session) {
			d.exec("DELETE FROM gangster WHERE id = 103")
			// Listed twice, so that the miss could be served again.
			for _, row := range s.query("SELECT 101 + i % 5 FROM generate_series(0, 9) i")[:4] {
				require.Empty(t, s.query(byID, row[0]))
			}
			d.exec("INSERT INTO gangster VALUES (103, 'new', NULL, 1, 1)")
			s.query("SELECT pg_advisory_xact_lock(1)")
			require.Len(t, s.query(byID, 103), 1)
		})
		require.NotEmpty(t, warm.Blocks())
	})
}

func TestFaultArgumentAliased(t *testing.T) {
	on(t, allDrivers, func(_ *testing.T, d *database) {
		d.keyed(100, d.pick("bytea", "blob"), d.pick("convert_to('k' || 100 + i, 'utf8')", "CAST('k' || (100 + i) AS blob)"))
		d.requireBatched(func(s *session) {
			key := make([]byte, 4)
			for _, row := range s.query(listKeys) {
				copy(key, row[0].([]byte))
				s.query(byKey, key)
			}
		})
	})
}

// A scribbler is a Scanner that overwrites the bytes that it is lent.
type scribbler struct{ text string }

func (s *scribbler) Scan(src any) error {
	b := src.([]byte)
	s.text = string(b)
	clear(b)
	return nil
}

func TestFaultValueAliased(t *testing.T) {
	on(t, allDrivers, func(_ *testing.T, d *database) {
		d.keyed(100, d.pick("bytea", "blob"), d.pick("convert_to('k' || i, 'utf8')", "CAST('k' || i AS blob)"))
		d.requireBatched(func(s *session) {
			for _, row := range s.query("SELECT 1 + n % 20 FROM item ORDER BY n") {
				rows, err := s.tx.QueryContext(s.ctx, s.sql("SELECT k FROM item WHERE n = $1"), row[0])
				require.NoError(s.tb, err)
				names, err := rows.Columns()
				s.note("%q %v", names, err)
				names[0] = strings.ToUpper(names[0])
				var value scribbler
				for rows.Next() {
					s.noteError(rows.Scan(&value))
				}
				s.note("%s %v %v", value.text, rows.Err(), rows.Close()) //nolint:sqlclosecheck // it is noted
			}
		})
	})
}

func TestFaultCacheHasNoBound(t *testing.T) {
	if testing.Short() {
		t.Skip("a million lookups take a while")
	}
	// One driver for each database: the cache is the same for all.
	on(t, []string{pq, mattn}, func(t *testing.T, d *database) {
		const bound = 64 << 20
		d.exec("CREATE TABLE item (n integer PRIMARY KEY, k text)")
		d.fill("item", 1_000_000, "i, 'x'")
		l := sizedLoop{1_000_000, "SELECT n, k FROM item WHERE n = $1", func(int64) int { return 1 }, 10}
		held, statements := l.run(t, d.wrapped(cmpsql.WithMaxMemory(bound)))
		t.Logf("held %.1f MiB of %d; %d statements", float64(held)/(1<<20), bound>>20, statements)
		require.LessOrEqual(t, held, int64(bound+slack))
		require.Less(t, statements, 1100)
	})
}
