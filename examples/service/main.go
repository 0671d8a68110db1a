// Service is a small HTTP service with two N+1 loops, of which cmp batches one.
// Open the URL that it prints: that runs both and leads to the debug page. The
// log reports them too.
//
// It listens on loopback only, stops by itself, and removes its tables.
//
// Usage:
//
//	service [-port 0] [-for 10m] [-dsn postgres://…]
package main

import (
	"context"
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/signal"
	"strconv"
	"syscall"
	"time"
)

type config struct {
	port     int
	lifetime time.Duration
	dsn      string
}

func main() {
	var c config
	flag.IntVar(&c.port, "port", 0, "port on 127.0.0.1; 0 takes a free one")
	flag.DurationVar(&c.lifetime, "for", 10*time.Minute, "how long to serve")
	flag.StringVar(&c.dsn, "dsn", "", "a postgres:// URL, in place of embedded SQLite")
	if flag.Parse(); flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Stdout, c)
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "service:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, out io.Writer, c config) (err error) {
	if c.lifetime <= 0 {
		return errors.New("-for must be above 0")
	}
	dsn, remove, err := create(ctx, c.dsn)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, remove()) }()

	db, err := sql.Open("cmp", dsn+"&cmp_log=info")
	if err != nil {
		return err
	}
	defer db.Close()

	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:"+strconv.Itoa(c.port))
	if err != nil {
		return err
	}
	if _, err := fmt.Fprintf(out, greeting, listener.Addr(), c.lifetime); err != nil {
		return errors.Join(err, listener.Close())
	}
	ctx, cancel := context.WithTimeout(ctx, c.lifetime)
	defer cancel()
	return serve(ctx, listener, routes(db))
}

const greeting = `Open http://%s/ to run two loops and see what became of them.

  GET  /gangsters               a loop that is batched
  GET  /recruits                a loop that is not
  POST /gangsters/{id}/jobs     a write; takes loot=N
  GET  /debug/cmpsql            the debug page

Stopping in %v, or on Ctrl-C.

`

// serve returns once ctx has ended, and the requests in hand have had a moment to finish.
func serve(ctx context.Context, listener net.Listener, handler http.Handler) error {
	server := &http.Server{Handler: handler, ReadHeaderTimeout: 10 * time.Second}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
	defer cancel()
	_ = server.Shutdown(grace) // a browser's spare connection can outlast it
	return server.Close()
}
