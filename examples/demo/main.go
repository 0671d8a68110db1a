// Demo runs N+1 loops on the bare driver and through cmp, learned and then
// with a mapping, and prints what each cost. It uses embedded SQLite, or the
// PostgreSQL server whose DSN it is given. Its tables are temporary, so it
// leaves nothing behind.
//
// Usage:
//
//	demo [postgres-dsn]
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	_ "modernc.org/sqlite"
)

func main() {
	if err := run(context.Background(), os.Stdout, os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, "demo:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, out io.Writer, args []string) error {
	title, driverName, dsn := "embedded SQLite", "sqlite", ":memory:"
	switch {
	case len(args) > 1, len(args) == 1 && strings.HasPrefix(args[0], "-"):
		return errors.New("usage: demo [postgres-dsn]")
	case len(args) == 1:
		title, driverName, dsn = "PostgreSQL", "postgres", args[0]
	}
	plain, err := connect(ctx, driverName, dsn, bare)
	if err != nil {
		return err
	}
	defer plain.db.Close()
	wrapped, err := connect(ctx, driverName, dsn, through())
	if err != nil {
		return err
	}
	defer wrapped.db.Close()

	const row = "%-18s %20s %20s %20s\n"
	listing := []string{fmt.Sprintf("The gangsters, from %s:\n\n", title)}
	table := []string{"\nStatements that reached the database, and time:\n\n",
		fmt.Sprintf(row, "", "bare driver", "cmp, first time", "cmp, loop known")}
	for _, l := range []loop{gangsters, customers} {
		results, err := compare(ctx, l, plain, wrapped, wrapped)
		if err != nil {
			return fmt.Errorf("%s: %w", l.name, err)
		}
		if l == gangsters {
			listing = append(listing, results[0].lines...)
		}
		table = append(table, fmt.Sprintf(row, l.name, results[0], results[1], results[2]))
	}
	strategies, err := compareStrategies(ctx, plain, driverName, dsn)
	if err != nil {
		return err
	}
	const footer = "\nThe answers were the same each time. BEGIN, COMMIT, savepoints and catalog\n" +
		"queries are timed but not counted.\n"
	_, err = io.WriteString(out, strings.Join(slices.Concat(listing, table, strategies), "")+footer)
	return err
}

// A result is one run of a loop.
type result struct {
	lines      []string
	statements int
	took       time.Duration
}

func (r result) String() string {
	return fmt.Sprintf("%d in %6.2f ms", r.statements, r.took.Seconds()*1000)
}

// compare runs a loop on each client in turn. All must get the same answers.
func compare(ctx context.Context, l loop, clients ...*client) ([]result, error) {
	results := make([]result, len(clients))
	for i, c := range clients {
		c.spy.Take()
		start := time.Now()
		lines, err := l.run(ctx, c.db)
		if err != nil {
			return results, err
		}
		results[i] = result{lines: lines, took: time.Since(start), statements: len(c.spy.Take().Statements())}
		if !slices.Equal(lines, results[0].lines) {
			return results, errors.New("cmp and the bare driver gave different answers")
		}
	}
	return results, nil
}
