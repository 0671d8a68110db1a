package integration

import (
	"cmp"
	"database/sql"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgtype"
	"github.com/stretchr/testify/require"
)

const (
	listKeys = "SELECT k FROM item ORDER BY n"
	byKey    = "SELECT n, k FROM item WHERE k = $1 ORDER BY n"
)

// keyed makes a table whose column k has the given type and values.
func (d *database) keyed(n int, columnType, value string) {
	if d.isMySQL() { // which indexes neither whole
		columnType = cmp.Or(map[string]string{"text": "varchar(200)", "blob": "varbinary(200)"}[columnType], columnType)
	}
	d.exec("DROP TABLE IF EXISTS item", "CREATE TABLE item (n integer, k "+columnType+")", "CREATE INDEX item_k ON item (k)")
	d.fill("item", n, "i, "+value)
}

// scannedAs is the loop over items with keys of one Go type.
func scannedAs[T any](s *session) {
	rows, err := s.tx.QueryContext(s.ctx, listKeys)
	require.NoError(s.tb, err)
	defer rows.Close()
	var keys []T
	for rows.Next() {
		var key T
		require.NoError(s.tb, rows.Scan(&key))
		keys = append(keys, key)
	}
	require.NoError(s.tb, rows.Err())
	for _, key := range keys {
		s.query(byKey, key)
	}
}

type keyType struct{ column, value string }

func testKeyTypes(t *testing.T, d *database, types []keyType) {
	t.Helper()
	for _, k := range types {
		d.sub(t, k.column, func(_ *testing.T, d *database) {
			d.keyed(200, k.column, k.value)
			d.requireBatched(loop(listKeys, byKey))
		})
	}
}

func TestPostgresKeyTypes(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		t.Parallel()
		d.exec("CREATE EXTENSION citext", "CREATE TYPE rank AS ENUM ('boss', 'capo', 'soldier')",
			"CREATE DOMAIN code AS text CHECK (VALUE <> '')")
		testKeyTypes(t, d, []keyType{
			{"smallint", "i - 100"},
			{"bigint", "9223372036854775807 - i"},
			{"numeric", "round(i / 4 / 2.0, 1 + i % 4)"}, // 1.5 and 1.50
			{"real", "i / 7.0"},
			{"double precision", "CASE i WHEN 50 THEN 'NaN' WHEN 60 THEN '-Infinity' ELSE i / 7.0::float8 END"},
			{"boolean", "i % 50 = 0"},
			{"text", `(ARRAY['', 'NULL', ' ', '"', '\', '{a,b}', 'é', '''; --'])[1 + i % 8] || repeat(',', i / 8)`},
			{"varchar(9)", "'k' || i"},
			{"char(9)", "'k' || i"},
			{"citext", "CASE i % 2 WHEN 0 THEN 'key' ELSE 'KEY' END || i / 2"},
			{"name", "'k' || i"},
			{"bytea", `decode(md5(i::text), 'hex') || '\x005c'`},
			{"uuid", "md5(i::text)::uuid"},
			{"date", "date '2020-01-01' + i"},
			{"timestamp", "timestamp '2020-01-01' + i * interval '1.000001 s'"},
			{"timestamptz", "timestamptz '2020-03-08 01:00-05' + i * interval '1 min'"},
			{"interval", "i * interval '1 day 1 s'"},
			{"inet", "inet '192.0.2.0' + i"},
			{"jsonb", "jsonb_build_object('n', i)"},
			{"rank", "(enum_range(NULL::rank))[1 + (i % 40 = 0)::int + (i % 80 = 0)::int]"},
			{"code", "'k' || i"},
			{"integer[]", "ARRAY[i, 1]"},
		})
	})
}

func TestSQLiteKeyTypes(t *testing.T) {
	on(t, sqliteDrivers, func(t *testing.T, d *database) {
		t.Parallel()
		testKeyTypes(t, d, []keyType{
			{"integer", "9223372036854775807 - i"},
			{"real", "i / 7.0"},
			{"boolean", "i % 50 = 0"},
			{"text", "'é''; --' || i"},
			{"text COLLATE RTRIM", "i / 2 || substr(' ', 1, i % 2)"},
			{"blob", "CAST('k' || i AS blob)"},
			{"datetime", "datetime(i * 3600, 'unixepoch') || '+00:00'"},
		})
	})
}

// SQLite compares by the affinity and collation of the column, on either
// side, and lets each row hold another type.
func TestSQLiteComparesAsForAPlaceholder(t *testing.T) {
	on(t, sqliteDrivers, func(t *testing.T, d *database) {
		d.exec("CREATE TABLE mixed (n integer PRIMARY KEY, t text COLLATE NOCASE, i integer, b, at datetime)")
		d.fill("mixed", 60, `i, CASE i % 2 WHEN 0 THEN i ELSE 'Key' || i END, i,
			CASE i % 5 WHEN 0 THEN i WHEN 1 THEN i || '' WHEN 2 THEN i + 0.5 WHEN 3 THEN CAST(i AS blob) END,
			CASE i % 3 WHEN 0 THEN i WHEN 1 THEN '2020-01-02 03:04:05' ELSE 'never' END`)
		for _, list := range []string{"n", "n || ''", "'KEY' || n", "n + 0.0"} {
			for _, where := range []string{"t = ?", "? = t", "i = ?", "b = ?", "t IN (?)", "t = ? LIMIT 1"} {
				d.sub(t, list+" to "+where, func(_ *testing.T, d *database) {
					d.requireBatched(loop("SELECT "+list+" FROM mixed ORDER BY n", "SELECT n, b, at FROM mixed WHERE "+where))
				})
			}
		}
	})
}

type gangsterID int32

func TestKeysChangeGoType(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		for name, test := range map[string]struct {
			keyType
			program
		}{
			"named integer":      {keyType{"integer", "i"}, scannedAs[gangsterID]},
			"unsigned":           {keyType{"integer", "i"}, scannedAs[uint16]},
			"integer to string":  {keyType{"integer", "i"}, scannedAs[string]},
			"digits to integer":  {keyType{"numeric", "i"}, scannedAs[int64]},
			"numeric to float":   {keyType{"numeric", "i / 8.0"}, scannedAs[float64]},
			"bytes to string":    {keyType{d.pick("uuid", "text"), d.pick("md5(i::text)::uuid", "'k' || i")}, scannedAs[string]},
			"pointer with NULLs": {keyType{"integer", "CASE WHEN i % 3 > 0 THEN i - 1 END"}, scannedAs[*int64]},
			"Valuer with NULLs":  {keyType{"text", "CASE WHEN i % 3 > 0 THEN 'k' || i END"}, scannedAs[sql.NullString]},
		} {
			d.sub(t, name, func(_ *testing.T, d *database) {
				d.keyed(200, test.column, test.value)
				d.requireBatched(test.program)
			})
		}
	})
}

func TestArrayAsAConstant(t *testing.T) {
	on(t, postgresDrivers, func(_ *testing.T, d *database) {
		d.gangsters(200)
		d.requireBatched(func(s *session) {
			kinds := []string{"heist"}
			for i, row := range s.query(listIDs) {
				if i == 150 {
					kinds[0] = "fraud"
				}
				s.query("SELECT id FROM job WHERE gangster = $1 AND kind = ANY ($2) ORDER BY id", row[0], kinds)
			}
		})
	})
}

// In this mode pgx encodes by Go type, so a date is not the time that its Value is.
func TestDateKeysInExecMode(t *testing.T) {
	on(t, []string{pgx}, func(_ *testing.T, d *database) {
		d.keyed(20, "timestamptz", "timestamptz '2020-01-01 00:00-05' + i * interval '1 day'")
		d.with("default_query_exec_mode", "exec").with("timezone", "America/New_York").requireUntouched(func(s *session) {
			for _, row := range s.query("SELECT k::date FROM item ORDER BY n") {
				s.query(byKey, pgtype.Date{Time: row[0].(time.Time), Valid: true})
			}
		})
	})
}

func TestPostgresProtocols(t *testing.T) {
	modes := map[string]map[string]string{
		pq:  {"binary_parameters": "yes", "disable_prepared_binary_result": "yes"},
		pgx: {"default_query_exec_mode": "exec", "statement_cache_capacity": "2"},
	}
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.exec("CREATE EXTENSION citext")
		d.keyed(200, "citext", "CASE i % 2 WHEN 0 THEN 'key' ELSE 'KEY' END || i / 2")
		for name, value := range modes[d.driver] {
			d.sub(t, name, func(_ *testing.T, d *database) { d.with(name, value).requireBatched(scannedAs[string]) })
		}
		if d.driver == pgx {
			// Keys written into the text would be compared as text, not as citext.
			d.with("default_query_exec_mode", "simple_protocol").requireUntouched(scannedAs[string])
		}
	})
}
