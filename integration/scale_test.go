package integration

import (
	"context"
	"database/sql"
	"flag"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/loadgroups"
)

var exhaustive = flag.Bool("exhaustive", false, "strike every step and byte, and run the memory tests to a million")

// requireFlat runs turn n times, or a million with -exhaustive. The first half
// fills whatever is bounded. The second must add nothing to that.
func (c *client) requireFlat(n int, bound int64, turn func(i int)) (statements, turns int) {
	c.tb.Helper()
	if *exhaustive {
		n = 1_000_000
	}
	const samples = 20
	before := heap()
	var most [2]int64
	for i := range n {
		if turn(i); (i+1)%(n/samples) == 0 {
			statements += len(c.spy.Take().Statements())
			most[2*i/n] = max(most[2*i/n], heap()-before)
		}
	}
	c.tb.Logf("%d turns, %d statements; held %.1f MiB in the first half, %.1f in the second",
		n, statements, float64(most[0])/(1<<20), float64(most[1])/(1<<20))
	require.LessOrEqual(c.tb, max(most[0], most[1]), bound+slack)
	require.LessOrEqual(c.tb, most[1], most[0]+bound/4)
	return statements, n
}

const itemByID = "SELECT k FROM item WHERE id = $1"

// items makes n items from 0, each with k equal to its id.
func (d *database) items(n int) map[string][]cmpsql.Option {
	d.exec("CREATE TABLE item (id integer PRIMARY KEY, k integer)")
	d.fill("item", n, "i - 1, i - 1")
	m := d.mapped(loadgroups.Spec{Entities: []loadgroups.Entity{{Name: "item", Key: byKeyID, Fields: fields("id", "k")}}})
	return map[string][]cmpsql.Option{"learned": nil, "mapped": {cmpsql.WithMapping(m.mapping)}}
}

// requireItem is free of testify, which would take most of the time.
func requireItem(ctx context.Context, tb testing.TB, q querier, lookup string, id int64) {
	var k int64
	if err := q.QueryRowContext(ctx, lookup, id).Scan(&k); err != nil || k != id {
		tb.Fatalf("%s: item %d has %d, error %v", lookup, id, k, err)
	}
}

var (
	// oneDriverEach is for tests of what all of a database's drivers share.
	oneDriverEach = []string{pq, mattn, preparing}
	// unlikeDrivers adds pgx, which differs from lib/pq in what it caches and how it cancels.
	unlikeDrivers = []string{pq, pgx, mattn, preparing}
)

const (
	longRunItems = 20_000
	longRunBound = 1 << 20
)

// TestFaultCacheHasNoBound has one long list. Here lists, blocks and writes keep coming.
func TestLongTransactionRunsInFlatMemory(t *testing.T) {
	on(t, oneDriverEach, func(t *testing.T, d *database) {
		for name, options := range d.items(longRunItems) {
			d.sub(t, name, func(t *testing.T, d *database) {
				ctx := context.WithoutCancel(t.Context()) // one that can end would cost a goroutine for each query
				c := d.wrapped(append(options, cmpsql.WithMaxMemory(longRunBound))...)
				tx, err := c.db.BeginTx(ctx, nil)
				require.NoError(t, err)
				defer func() { require.NoError(t, tx.Rollback()) }()
				d.longRun(ctx, c, tx)
			})
		}
	})
}

func TestLongScopeRunsInFlatMemory(t *testing.T) {
	on(t, []string{pq}, func(t *testing.T, d *database) {
		d.items(longRunItems)
		ctx, end := cmpsql.WithScope(context.WithoutCancel(t.Context()))
		defer end()
		c := d.wrapped(cmpsql.WithMaxMemory(longRunBound))
		d.longRun(ctx, c, c.db)
	})
}

func (d *database) longRun(ctx context.Context, c *client, r runner) {
	const page = 100
	list, lookup := d.sql("SELECT id FROM item WHERE id >= $1 ORDER BY id LIMIT $2"), d.sql(itemByID)
	statements, lookups := c.requireFlat(longRunItems, longRunBound, func(i int) {
		if i%(longRunItems/2) == 0 {
			_, err := r.ExecContext(ctx, "DELETE FROM item WHERE id < 0")
			require.NoError(d.tb, err)
		}
		id := int64(i % longRunItems)
		if i%page == 0 {
			_, err := readTexts(ctx, r, list, id, page)
			require.NoError(d.tb, err)
		}
		requireItem(ctx, d.tb, r, lookup, id)
	})
	require.Less(d.tb, statements, 3*lookups/page)
}

// Each text is new. Some are lists for a lookup that stays in use, and some
// are lookups that follow the text before, so that patterns could chain them all.
func TestDistinctTextsRunInFlatMemory(t *testing.T) {
	const size, bound = 8, 8 << 20
	on(t, []string{mattn}, func(t *testing.T, d *database) {
		for name, options := range d.items(size) {
			if name != "learned" && !*exhaustive { // a mapping keeps its shapes in the same cache
				continue
			}
			d.sub(t, name, func(t *testing.T, d *database) {
				ctx := context.WithoutCancel(t.Context())
				c := d.wrapped(append(options, cmpsql.WithMaxMemory(64<<10))...)
				tx, err := c.db.BeginTx(ctx, nil)
				require.NoError(t, err)
				defer func() { require.NoError(t, tx.Rollback()) }()
				follow := func(lookup string) {
					for id := range int64(size) {
						requireItem(ctx, t, tx, lookup, id)
					}
				}
				c.requireFlat(20_000, bound, func(i int) {
					switch lookup := fmt.Sprintf("SELECT k AS k%d FROM item WHERE id = $1", i); i % 20 {
					case 0:
						_, err := readInts(ctx, tx, fmt.Sprintf("SELECT id FROM item i%d ORDER BY id", i))
						require.NoError(t, err)
						follow(itemByID)
					case 1, 2:
						follow(lookup)
					case 3:
						requireItem(ctx, t, tx, fmt.Sprintf("SELECT k FROM item WHERE id = $1 OR id = %d", size+i), 1)
					default:
						// A new name would cost each of them a catalog query.
						requireItem(ctx, t, tx, fmt.Sprintf("%s -- %d", itemByID, i), int64(i%size))
					}
				})
				_, log := c.run(each("SELECT id FROM item ORDER BY id", itemByID))
				require.NotEmpty(t, log.Blocks(), "read-ahead goes on")
			})
		}
	})
}

// BenchmarkTenTimesTheRows times a known loop over 10,000 rows and over
// 100,000, in turns. The ratio of the medians should be 12 at most.
func BenchmarkTenTimesTheRows(b *testing.B) {
	const few, many = 10_000, 100_000
	for _, name := range allDrivers {
		b.Run(name, func(b *testing.B) {
			d := newDatabase(b, name)
			lookup := d.sql(itemByID)
			for way, options := range d.items(many) {
				b.Run(way, func(b *testing.B) {
					db, err := cmpsql.Open(d.driver+":"+d.dsn, options...)
					require.NoError(b, err)
					defer db.Close()
					timeItems(b, db, lookup, many)
					var short, long []time.Duration
					for b.Loop() {
						short, long = append(short, timeItems(b, db, lookup, few)), append(long, timeItems(b, db, lookup, many))
					}
					b.ReportMetric(0, "ns/op")
					b.ReportMetric(median(short), "10k-ms")
					b.ReportMetric(median(long), "100k-ms")
					b.ReportMetric(median(long)/median(short), "times-as-long")
				})
			}
		})
	}
}

func timeItems(b *testing.B, db *sql.DB, lookup string, n int) time.Duration {
	ctx, start := context.WithoutCancel(b.Context()), time.Now()
	tx, err := db.BeginTx(ctx, nil)
	require.NoError(b, err)
	ids, err := readInts(ctx, tx, fmt.Sprint("SELECT id FROM item ORDER BY id LIMIT ", n))
	require.NoError(b, err)
	require.Len(b, ids, n)
	for _, id := range ids {
		requireItem(ctx, b, tx, lookup, id)
	}
	require.NoError(b, tx.Commit())
	return time.Since(start)
}
