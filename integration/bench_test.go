package integration

import (
	"context"
	"database/sql"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// BenchmarkLoop times the 1,000-row loop bare, through a wrapper that has not
// seen it, and through one that has. They take turns, and the figures are
// medians, so that the ratios hold on a noisy machine.
func BenchmarkLoop(b *testing.B) {
	for _, name := range postgresDrivers {
		b.Run(name+"/1ms", func(b *testing.B) {
			d, _ := newDatabase(b, name).through(time.Millisecond)
			benchmarkLoop(b, d)
		})
		b.Run(name+"/loopback", func(b *testing.B) { benchmarkLoop(b, newDatabase(b, name)) })
	}
	for _, name := range sqliteDrivers {
		b.Run(name+"/embedded", func(b *testing.B) { benchmarkLoop(b, newDatabase(b, name)) })
	}
}

func benchmarkLoop(b *testing.B, d *database) {
	d.gangsters(1000)
	want, err := d.readInTransaction(b.Context(), d.other)
	require.NoError(b, err)
	// A context that can end costs each query a goroutine, on any driver.
	ctx := context.WithoutCancel(b.Context())
	measure := func(db *sql.DB) time.Duration {
		require.NoError(b, db.PingContext(ctx))
		start := time.Now()
		got, err := d.readInTransaction(ctx, db)
		took := time.Since(start)
		require.NoError(b, err)
		require.Equal(b, want, got)
		return took
	}
	bareDB, warmDB := d.open(d.driver, d.dsn), d.openWrapped()
	measure(warmDB)

	var bare, cold, warm []time.Duration
	for b.Loop() {
		coldDB := d.openWrapped()
		bare, cold, warm = append(bare, measure(bareDB)), append(cold, measure(coldDB)), append(warm, measure(warmDB))
		require.NoError(b, coldDB.Close())
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(bare), "bare-ms")
	b.ReportMetric(median(cold), "cold-ms")
	b.ReportMetric(median(warm), "warm-ms")
	b.ReportMetric(median(bare)/median(cold), "cold-speedup")
	b.ReportMetric(median(bare)/median(warm), "warm-speedup")
}

// median is in milliseconds.
func median(times []time.Duration) float64 {
	return slices.Sorted(slices.Values(times))[len(times)/2].Seconds() * 1000
}
