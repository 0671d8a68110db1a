package integration

import (
	"database/sql"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"modernc.org/sqlite"

	"github.com/cmpsql/cmpsql"
)

// plainly runs the list and its lookups, noting values alone. The bare
// PostgreSQL drivers can be the oracle only when the rows are read first.
func plainly(list string, open bool, turn func(s *session, id any)) program {
	return func(s *session) {
		lookups := &session{tb: s.tb, ctx: s.ctx, tx: s.tx, driver: s.driver}
		if open {
			s.whileOpen(list, func(row []any) { turn(lookups, row[0]) })
		} else {
			for _, row := range s.query(list) {
				turn(lookups, row[0])
			}
		}
		s.seen = append(s.seen, lookups.seen...)
	}
}

func TestLookupsWhileRowsAreOpen(t *testing.T) {
	const list = "SELECT id, name, wealth, joined FROM gangster ORDER BY id"
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(1000)
		for name, lookup := range map[string]string{
			"by key":   byID,
			"children": "SELECT id FROM job WHERE gangster = $1 ORDER BY loot LIMIT 2",
		} {
			turn := func(s *session, id any) { s.query(lookup, id) }
			d.sub(t, name, func(_ *testing.T, d *database) {
				d.requireBatchedAs(d.oracle(plainly(list, false, turn)), plainly(list, true, turn))
			})
		}
		d.sub(t, "some rows", func(_ *testing.T, d *database) {
			turn := func(s *session, id any) {
				if id.(int64)%7 == 0 {
					s.query(byID, id)
				}
			}
			d.requireBatchedAs(d.oracle(plainly(list, false, turn)), plainly(list, true, turn))
		})
		d.sub(t, "writes", func(_ *testing.T, d *database) {
			turn := func(s *session, id any) { s.exec("DELETE FROM job WHERE gangster = $1", id) }
			d.wrapped().expect(d.oracle(plainly(list, false, turn)), plainly(list, true, turn))
		})
	})
}

// SQLite shows open rows the writes that are made meanwhile.
func TestOpenRowsSeeWritesOnSQLite(t *testing.T) {
	on(t, sqliteDrivers, func(t *testing.T, d *database) {
		d.gangsters(100)
		_, warm := d.compare(func(s *session) {
			s.whileOpen("SELECT id, badness FROM gangster ORDER BY id", func(row []any) {
				s.query(byID, row[0])
				if row[0] == int64(20) {
					s.exec("DELETE FROM gangster WHERE id % 7 = 0")
					s.exec("UPDATE gangster SET badness = 99")
				}
			})
		})
		require.Zero(t, count(warm, byID))
	})
}

func TestRawBytesSurviveALookup(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.keyed(100, d.pick("bytea", "blob"), d.pick("convert_to('key ' || i, 'utf8')", "CAST('key ' || i AS blob)"))
		_, log := d.wrapped().run(func(s *session) {
			rows, err := s.tx.QueryContext(s.ctx, s.sql("SELECT n, k FROM item WHERE n > $1 ORDER BY n"), 0)
			require.NoError(t, err)
			defer rows.Close()
			for rows.Next() {
				s.query("SELECT 'between Next and Scan'")
				var (
					n   int64
					key sql.RawBytes
				)
				require.NoError(t, rows.Scan(&n, &key))
				require.Equal(t, [][]any{{n, []byte(key)}}, s.query(byKey, []byte(key)))
			}
			require.NoError(t, rows.Err())
		})
		require.Equal(t, 1, count(log, byKey))
	})
}

// Past its first 64 KiB, a result's bytes are copied to memory that is used again.
func TestRawBytesOfALongResult(t *testing.T) {
	on(t, networkDrivers, func(t *testing.T, d *database) {
		d.gangsters(10_000)
		const list = "SELECT name, id, nick FROM gangster WHERE id > $1 ORDER BY id"
		places := map[*byte]bool{} // of the late rows' names
		read := func(lookUp bool) program {
			return func(s *session) {
				clear(places)
				var (
					id         int64
					name, nick sql.RawBytes
				)
				lookups := &session{tb: s.tb, ctx: s.ctx, tx: s.tx, driver: s.driver}
				scanAll(s.tx, s.sql(list), []any{0}, func() {
					if lookUp && id == 9998 {
						require.Len(t, lookups.query(byID, 7), 1)
					}
					if id > 9000 && id < 9998 {
						places[&name[0]] = true
					}
					s.note("%d %q %q", id, name, nick)
				}, &name, &id, &nick)
			}
		}
		// In the end, nothing is listed either.
		want, c := d.oracle(read(false)), d.wrapped()
		for range 6 {
			require.Len(t, c.expect(want, read(true)).Statements(), 2)
			if d.isMySQL() { // the others give strings
				require.Len(t, places, 1)
			}
		}
	})
}

func TestRawBytesOfEachLength(t *testing.T) {
	on(t, mysqlDrivers, func(t *testing.T, d *database) {
		d.gangsters(4000)
		const list = `SELECT id, right(repeat(md5(id), 10), id % 300), nullif(left(md5(-id), id % 20), '')
			FROM gangster WHERE id > $1 ORDER BY id`
		read := func(lookUpAt int64) program {
			return func(s *session) {
				var (
					id          int64
					long, short sql.RawBytes
				)
				lookups := &session{tb: s.tb, ctx: s.ctx, tx: s.tx, driver: s.driver}
				scanAll(s.tx, s.sql(list), []any{0}, func() {
					if id == lookUpAt {
						require.Len(t, lookups.query(byID, 7), 1)
					}
					s.note("%d %q %q", id, long, short)
				}, &id, &long, &short)
			}
		}
		want, c := d.oracle(read(0)), d.wrapped()
		for range 10 { // until its rows are no longer listed
			require.Len(t, c.expect(want, read(0)).Statements(), 1)
		}
		for _, length := range []int64{1, 7, 8, 9, 16, 17, 255, 256} {
			require.Len(t, c.expect(want, read(3000+length)).Statements(), 2)
		}
	})
}

// keptBytes breaks the rule that a Scanner copies what it keeps.
type keptBytes []byte

func (k *keptBytes) Scan(src any) error {
	*k, _ = src.([]byte)
	return nil
}

func TestBytesThatTheDriverLeavesAloneAreLeftAlone(t *testing.T) {
	on(t, []string{pgx, preparing}, func(t *testing.T, d *database) {
		d.exec("CREATE TABLE event (id integer PRIMARY KEY, at " + d.pick("bytea", "", "time") + ")")
		d.fill("event", 10_000, "i, "+d.pick("int8send(i)", "", "sec_to_time(i)"))
		d.requireUntouched(func(s *session) {
			var (
				all []keptBytes
				at  keptBytes
			)
			scanAll(s.tx, s.sql("SELECT at FROM event WHERE id > $1 ORDER BY id"), []any{0}, func() { all = append(all, at) }, &at)
			require.NotEmpty(t, all[0])
			for _, at := range all {
				s.note("%q", at)
			}
		})
	})
}

func TestOpenRowsPastTheMemoryBound(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(1000)
		var refused, answered int
		p := plainly(listIDs, true, func(s *session, id any) {
			var name string
			if err := s.tx.QueryRowContext(s.ctx, s.sql("SELECT name FROM gangster WHERE id = $1"), id).Scan(&name); err != nil {
				require.ErrorContains(t, err, "cmp_max_memory")
				refused++
			} else {
				answered++
			}
		})
		// The list still arrives whole, and lookups work once the rest of it fits.
		d.wrapped(cmpsql.WithMaxMemory(16<<10)).expect(d.oracle(func(s *session) { s.query(listIDs) }), p)
		require.Greater(t, refused, 500)
		require.Greater(t, answered, 100)
	})
}

func TestOpenRowsLeaveRoomForTheirKeys(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.gangsters(1000)
		const list = "SELECT * FROM gangster ORDER BY id"
		turn := func(s *session, id any) { s.query(byID, id) }
		// The rows fit, but not together with a list of all their columns.
		log := d.wrapped(cmpsql.WithMaxMemory(600<<10)).expect(d.oracle(plainly(list, false, turn)), plainly(list, true, turn))
		require.Less(t, len(log.Statements()), 50, "with no list it would be 1,001")
	})
}

// A list that is slow to start is not run a second time to see its keys.
func TestSlowOpenListOnSQLite(t *testing.T) {
	on(t, []string{modernc}, func(_ *testing.T, d *database) {
		d.gangsters(30)
		d.requireUntouched(plainly("SELECT id FROM gangster ORDER BY name COLLATE slow", true,
			func(s *session, id any) { s.query(byID, id) }))
	})
}

func init() {
	sqlite.MustRegisterCollationUtf8("slow", func(a, b string) int {
		time.Sleep(2 * time.Millisecond)
		return strings.Compare(a, b)
	})
}

func TestErrorLaterInOpenRows(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		const list = "SELECT 100 / (5 - i) FROM generate_series(1, 9) i"
		want := d.oracle(func(s *session) { s.query(list) })
		require.Contains(t, strings.Join(want, "\n"), "division by zero")
		d.wrapped().expect(want, plainly(list, true, func(s *session, _ any) {
			_, err := s.tx.ExecContext(s.ctx, "SELECT 1")
			require.ErrorContains(t, err, "current transaction is aborted")
		}))
	})
}

// keeper is a Scanner that keeps the driver's bytes, which pgx allows.
type keeper struct{ all *[][]byte }

func (k keeper) Scan(src any) error {
	*k.all = append(*k.all, src.([]byte))
	return nil
}

func TestBytesOutliveTheirRow(t *testing.T) {
	on(t, []string{pgx}, func(_ *testing.T, d *database) {
		d.gangsters(20)
		d.compare(func(s *session) {
			var all [][]byte
			scanAll(s.tx, "SELECT name::bytea FROM gangster ORDER BY id", nil, func() {}, keeper{&all})
			s.note("%s", all)
		})
	})
}

func TestOpenListIsEvictedAsItIsReadOn(t *testing.T) {
	on(t, sqliteDrivers, func(t *testing.T, d *database) {
		d.gangsters(100)
		_, warm := d.compare(func(s *session) {
			for _, from := range []int{0, 50} {
				rows, err := s.tx.QueryContext(s.ctx, "SELECT id FROM gangster WHERE id > ? ORDER BY id LIMIT 40", from)
				s.each(rows, err, func(row []any) {
					if from == 0 {
						s.query(byID, row...)
					} else { // with a newer list open
						s.whileOpen("SELECT 'x'", func([]any) { s.query(byID, row...) })
					}
				})
			}
		}, cmpsql.WithListCacheMax(1))
		assert.NotEmpty(t, warm.Blocks())
	})
}
