package integration

import (
	"context"
	"database/sql"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/entity"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// BenchmarkMapped times reading 1,000 gangsters' names, badness and jobs,
// with three queries for each. The contenders take turns, as in BenchmarkLoop.
func BenchmarkMapped(b *testing.B) {
	for _, name := range postgresDrivers {
		b.Run(name+"/1ms", func(b *testing.B) {
			d, _ := newDatabase(b, name).through(time.Millisecond)
			benchmarkMapped(b, d)
		})
		b.Run(name+"/loopback", func(b *testing.B) { benchmarkMapped(b, newDatabase(b, name)) })
	}
	for _, name := range sqliteDrivers {
		b.Run(name+"/embedded", func(b *testing.B) { benchmarkMapped(b, newDatabase(b, name)) })
	}
}

func benchmarkMapped(b *testing.B, d *database) {
	d.crime(1000)
	d.exec("CREATE INDEX job_gangster ON job (gangster)")
	ctx := context.WithoutCancel(b.Context())
	onLoad := d.crimeMapped(loadgroups.ReadAhead{Group: "basic"})
	leftJoin := d.crimeMapped(loadgroups.ReadAhead{Group: "basic", Joins: []loadgroups.Join{{Relationship: "jobs"}}})
	open := func(m mapped) *sql.DB {
		db := must(cmpsql.Open(d.driver+":"+d.dsn, cmpsql.WithMapping(m.mapping)))
		b.Cleanup(func() { require.NoError(b, db.Close()) })
		return db
	}
	gangsters := bind[Gangster](leftJoin)
	contenders := []*struct {
		name  string
		db    *sql.DB
		read  func(context.Context, *sql.Tx) string
		times []time.Duration
	}{
		{name: "bare", db: d.open(d.driver, d.dsn), read: reportBySQL},
		{name: "learned", db: d.openWrapped(), read: reportBySQL},
		{name: "onload", db: open(onLoad), read: reportBySQL},
		{name: "join", db: open(leftJoin), read: reportBySQL},
		{name: "entity", db: open(leftJoin), read: func(ctx context.Context, tx *sql.Tx) string { return reportByEntities(ctx, tx, gangsters) }},
	}
	var want string
	round := func() {
		for i, c := range contenders {
			start := time.Now()
			tx := must(c.db.BeginTx(ctx, nil))
			got := c.read(ctx, tx)
			require.NoError(b, tx.Commit())
			if c.times = append(c.times, time.Since(start)); i == 0 {
				want = got
			}
			require.Equal(b, want, got, c.name)
		}
	}
	round() // connects, and learns
	for b.Loop() {
		round()
	}
	b.ReportMetric(0, "ns/op")
	bare := median(contenders[0].times[1:])
	b.ReportMetric(bare, "bare-ms")
	for _, c := range contenders[1:] {
		b.ReportMetric(bare/median(c.times[1:]), c.name+"-speedup")
	}
}

func reportBySQL(ctx context.Context, tx *sql.Tx) string {
	column := func(query string, args ...any) (values []any) {
		rows := must(tx.QueryContext(ctx, query, args...))
		defer rows.Close()
		for rows.Next() {
			var v any
			must(v, rows.Scan(&v))
			values = append(values, v)
		}
		return must(values, rows.Err())
	}
	var report strings.Builder
	for _, id := range column(listIDs) {
		fmt.Fprintln(&report, column(nameByID, id)[0], column(badnessByID, id)[0],
			column("SELECT title FROM job WHERE gangster = $1 ORDER BY id", id))
	}
	return report.String()
}

func reportByEntities(ctx context.Context, tx *sql.Tx, gangsters *entity.Type[Gangster]) string {
	var report strings.Builder
	for _, g := range must(gangsters.Query(ctx, tx, listIDs)) {
		var titles []string
		for _, job := range must(g.Jobs.Get(ctx)) {
			titles = append(titles, must(job.Title.Get(ctx)))
		}
		fmt.Fprintln(&report, must(g.Name.Get(ctx)), must(g.Badness.Get(ctx)), titles)
	}
	return report.String()
}
