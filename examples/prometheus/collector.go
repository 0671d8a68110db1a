package main

import (
	"database/sql"
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/cmpsql/cmpsql"
)

// A collector reads [cmpsql.StatsOf] at each scrape, so it adds nothing to a query.
type collector struct{ db *sql.DB }

// A metric is one of the counters, in total and for each pattern.
type metric struct {
	total, byPattern *prometheus.Desc
	value            func(cmpsql.Counters) int64
}

func newMetric(name, help string, value func(cmpsql.Counters) int64) metric {
	return metric{
		total: prometheus.NewDesc("cmpsql_"+name+"_total", help+".", nil, nil),
		// These two labels tell patterns apart. There are at most 500 at a time.
		byPattern: prometheus.NewDesc("cmpsql_pattern_"+name+"_total", help+", by pattern.", []string{"sql", "list"}, nil),
		value:     value,
	}
}

// Saved is left to a query, hits minus failed blocks: it can fall, and a counter must not.
var metrics = []metric{
	newMetric("statements", "Statements that the program ran", func(c cmpsql.Counters) int64 { return c.Statements }),
	newMetric("sent", "Statements that reached the database", func(c cmpsql.Counters) int64 { return c.Sent }),
	newMetric("hits", "Statements answered from memory", func(c cmpsql.Counters) int64 { return c.Hits }),
	newMetric("blocks", "Blocks loaded", func(c cmpsql.Counters) int64 { return c.Blocks }),
	newMetric("failed_blocks", "Blocks sent for nothing", func(c cmpsql.Counters) int64 { return c.FailedBlocks }),
	newMetric("rows_loaded", "Rows that blocks brought", func(c cmpsql.Counters) int64 { return c.RowsLoaded }),
	newMetric("rows_unused", "Rows loaded and never asked for", func(c cmpsql.Counters) int64 { return c.RowsUnused }),
	newMetric("unbatched", "Statements of loops sent one by one", func(c cmpsql.Counters) int64 { return c.Unbatched }),
}

func (c collector) Describe(out chan<- *prometheus.Desc) {
	for _, m := range metrics {
		out <- m.total
		out <- m.byPattern
	}
}

func (c collector) Collect(out chan<- prometheus.Metric) {
	stats, err := cmpsql.StatsOf(c.db)
	if err != nil {
		out <- prometheus.NewInvalidMetric(metrics[0].total, err)
		return
	}
	for _, m := range metrics {
		out <- prometheus.MustNewConstMetric(m.total, prometheus.CounterValue, float64(m.value(stats.Counters)))
		for _, p := range stats.Patterns {
			out <- prometheus.MustNewConstMetric(m.byPattern, prometheus.CounterValue, float64(m.value(p.Counters)), label(p.SQL), label(p.List))
		}
	}
}

// label keeps a name in another encoding from making MustNewConstMetric panic.
func label(sql string) string { return strings.ToValidUTF8(sql, "\uFFFD") }
