// Otel traces an N+1 loop with otelsql beneath cmp, and prints the spans. They
// are the statements that reached the database: the list, one lookup, the
// driver's overhead and a block.
package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/XSAM/otelsql"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"
	"go.opentelemetry.io/otel/trace"
	_ "modernc.org/sqlite"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/examples/internal/gang"
)

// open puts otelsql between cmp and the real driver. That hides the driver's
// type, so cmp has to be told the dialect.
func open(dsn string, provider trace.TracerProvider) (*sql.DB, error) {
	traced, err := otelsql.Register("sqlite", otelsql.WithTracerProvider(provider),
		otelsql.WithSpanOptions(otelsql.SpanOptions{OmitRows: true, OmitConnResetSession: true}))
	if err != nil {
		return nil, err
	}
	return cmpsql.Open(traced+":"+dsn, cmpsql.WithDialect(cmpsql.DialectSQLite))
}

func main() {
	spans, stats, err := run(context.Background())
	if err != nil {
		fmt.Fprintln(os.Stderr, "otel:", err)
		os.Exit(1)
	}
	for _, span := range spans {
		fmt.Printf("%-18s %.90s\n", span.Name, strings.Join(strings.Fields(statementOf(span)), " "))
	}
	fmt.Printf("\n%d lookups were answered from memory, and have no span.\n", stats.Hits)
}

// run returns the spans of one request, whose own span is the last.
func run(ctx context.Context) (spans tracetest.SpanStubs, stats cmpsql.Stats, err error) {
	exporter := tracetest.NewInMemoryExporter() // a real program would export over OTLP
	provider := sdktrace.NewTracerProvider(sdktrace.WithSyncer(exporter))
	defer func() { err = errors.Join(err, provider.Shutdown(ctx)) }()
	db, err := open(":memory:", provider)
	if err != nil {
		return nil, stats, err
	}
	defer db.Close()
	if err := gang.Create(ctx, db); err != nil {
		return nil, stats, err
	}
	exporter.Reset()

	request, span := provider.Tracer("example").Start(ctx, "request")
	err = gang.ReadNames(request, db)
	if span.End(); err != nil {
		return nil, stats, err
	}
	stats, err = cmpsql.StatsOf(db)
	return exporter.GetSpans(), stats, err
}

func statementOf(span tracetest.SpanStub) string {
	for _, a := range span.Attributes {
		if a.Key == "db.query.text" {
			return a.Value.AsString()
		}
	}
	return ""
}
