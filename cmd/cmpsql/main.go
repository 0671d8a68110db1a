// Cmpsql checks a folder of JBossCMP descriptors, and shows what each finder
// sends and preloads.
//
//	go install github.com/cmpsql/cmpsql/cmd/cmpsql@latest
//	cmpsql check [flags] DIR [DSN]
//
// Run cmpsql help for the flags and exit codes.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
)

const usage = `Usage: cmpsql check [flags] DIR [DSN]

Checks ejb-jar.xml and jbosscmp-jdbc.xml in DIR or DIR/META-INF, and prints each
finder's SQL and what it preloads.

Given a PostgreSQL DSN, it also checks tables, columns and unique keys, prepares
each finder, and reads missing composite keys from primary keys. It writes nothing.

Flags, before or after DIR:
  -dialect NAME     postgres (default), sqlite or mysql
  -dsn DSN          the same as DSN after DIR
  -key ENTITY=A,B   the fields of an entity's key; may be repeated
  -strict           fail on problems too
  -timeout TIME     for all work on the database (default 30s)

Exit status:
  0  the mapping is usable, though problems may have left parts out
  1  it has mistakes, or the database differs or cannot be read
  2  the command line is wrong
`

// The exit codes.
const (
	exitFine = iota
	exitMistakes
	exitUsage
)

func main() { os.Exit(run(context.Background(), os.Args[1:], os.Stdout, os.Stderr)) }

func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	out, errOut := &printer{w: stdout}, &printer{w: stderr}
	code := exitFine
	switch c, err := parseCommand(args); {
	case errors.Is(err, flag.ErrHelp):
		out.printf("%s", usage)
	case err != nil:
		errOut.printf("cmpsql: %v\n\n%s", err, usage)
		code = exitUsage
	default:
		if err := c.run(ctx, out); err != nil {
			errOut.printf("%v\n", err)
			code = exitMistakes
		}
	}
	if out.err != nil {
		errOut.printf("cmpsql: %v\n", out.err)
		return exitMistakes
	}
	return code
}

// A printer keeps the first error of its writer.
type printer struct {
	w   io.Writer
	err error
}

func (p *printer) printf(format string, args ...any) {
	if p.err == nil {
		_, p.err = fmt.Fprintf(p.w, format, args...)
	}
}
