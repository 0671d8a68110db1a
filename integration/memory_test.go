package integration

import (
	"context"
	"database/sql"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
)

// heap returns the bytes in use. The tests that call it do not run in parallel.
func heap() int64 {
	runtime.GC()
	runtime.GC() // the first leaves pooled buffers
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// A sizedLoop looks up the items from 1 to n, and watches the heap.
type sizedLoop struct {
	n       int64
	lookup  string
	rowSize func(n int64) int
	samples int64
}

// run returns the most that the heap grew, and how many statements were sent.
func (l sizedLoop) run(t *testing.T, c *client) (held int64, statements int) {
	t.Helper()
	// A context that can end would cost a goroutine for each query.
	ctx := context.WithoutCancel(t.Context())
	tx, err := c.db.BeginTx(ctx, nil)
	require.NoError(t, err)
	defer func() { require.NoError(t, tx.Rollback()) }()
	before := heap()

	rows, err := tx.QueryContext(ctx, "SELECT n FROM item ORDER BY n")
	require.NoError(t, err)
	defer rows.Close()
	var listed int64
	for rows.Next() {
		listed++
	}
	require.NoError(t, rows.Err())
	require.Equal(t, l.n, listed)

	lookup, _ := spell(c.driver, l.lookup, nil)
	for n := int64(1); n <= l.n; n++ {
		var (
			got  int64
			body sql.NullString
		)
		if err := tx.QueryRowContext(ctx, lookup, n).Scan(&got, &body); err != nil || got != n || len(body.String) != l.rowSize(n) {
			t.Fatalf("item %d: got %d with %d bytes, error %v", n, got, len(body.String), err)
		}
		if n%(l.n/l.samples) == 0 {
			statements += len(c.spy.Take().Statements())
			held = max(held, heap()-before)
		}
	}
	return held, statements + len(c.spy.Take().Statements())
}

// slack allows for the driver's buffers and prepared statements.
const slack = 1 << 20

// Rule 6.
func TestMemoryIsBounded(t *testing.T) {
	const (
		byNumber = "SELECT n, k FROM item WHERE n = $1"
		megabyte = 1_000_000
	)
	on(t, slices.Concat(postgresDrivers, sqliteDrivers, []string{preparing}), func(t *testing.T, d *database) {
		text := func(size string) string {
			return d.pick("repeat('x', "+size+")", "printf('%.*c', "+size+", 'x')", "repeat('x', "+size+")")
		}
		for name, test := range map[string]struct {
			sizedLoop
			value string
			bound int64
			most  int // statements
		}{
			"70,000 rows": {
				sizedLoop{70_000, byNumber, func(int64) int { return 500 }, 10}, text("500"), 32 << 20, 80,
			},
			"70,000 rows in 4 MiB": {
				sizedLoop{70_000, byNumber, func(int64) int { return 500 }, 10}, text("500"), 4 << 20, 200,
			},
			"a list longer than the bound": {
				sizedLoop{5000, byNumber, func(int64) int { return 5 }, 10}, text("5"), 128 << 10, 3000,
			},
			"300 rows of 1 MB": {
				sizedLoop{300, byNumber, func(int64) int { return megabyte }, 30}, text("1000000"), 32 << 20, 50,
			},
			"rows that grow past the bound": {
				sizedLoop{100, byNumber, func(n int64) int { return 1 + int(n/50)*megabyte }, 20},
				text("1 + i / 50 * 1000000"), 4 << 20, 100,
			},
		} {
			d.sub(t, name, func(t *testing.T, d *database) {
				d.exec("DROP TABLE IF EXISTS item", "CREATE TABLE item (n integer PRIMARY KEY, k "+d.pick("text", "text", "longtext")+")")
				d.fill("item", int(test.n), "i, "+test.value)
				held, statements := test.run(t, d.wrapped(cmpsql.WithMaxMemory(test.bound)))
				t.Logf("held %.1f MiB of %.1f; %d statements", float64(held)/(1<<20), float64(test.bound)/(1<<20), statements)
				// pgx alone holds 3 MiB after rows of 2 MB.
				require.LessOrEqual(t, held, test.bound+int64(test.rowSize(test.n))*3/2+slack)
				require.LessOrEqual(t, statements, test.most)
			})
		}
	})
}
