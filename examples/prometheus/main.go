// Prometheus exports cmp's statistics as metrics. It runs a loop that is
// batched and one that is not, and prints what a scrape would get.
package main

import (
	"context"
	"database/sql"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	_ "modernc.org/sqlite"

	"github.com/cmpsql/cmpsql/examples/internal/gang"
)

// metricsHandler is what a service would mount at /metrics.
func metricsHandler(db *sql.DB) http.Handler {
	registry := prometheus.NewPedanticRegistry()
	registry.MustRegister(collector{db})
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

func main() {
	if err := run(context.Background(), os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "prometheus:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, out io.Writer) error {
	db, err := sql.Open("cmp", "sqlite::memory:")
	if err != nil {
		return err
	}
	defer db.Close()
	for _, step := range []func(context.Context, *sql.DB) error{gang.Create, gang.ReadNames, gang.RollDice} {
		if err := step(ctx, db); err != nil {
			return err
		}
	}
	return scrape(ctx, metricsHandler(db), out)
}

func scrape(ctx context.Context, handler http.Handler, out io.Writer) error {
	w := httptest.NewRecorder()
	handler.ServeHTTP(w, httptest.NewRequestWithContext(ctx, http.MethodGet, "/metrics", nil))
	if w.Code != http.StatusOK {
		return fmt.Errorf("scrape: %s", w.Body)
	}
	_, err := w.Body.WriteTo(out)
	return err
}
