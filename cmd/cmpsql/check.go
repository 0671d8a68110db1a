package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/loadgroups/descriptor"
)

// A check is one run of cmpsql check.
type check struct {
	dir, dsn string
	options  []descriptor.Option
	strict   bool
	timeout  time.Duration
}

// findings are what a database shows to be wrong with a mapping.
type findings struct {
	// keys are lines for cmpsql-keys.txt.
	keys               []string
	problems, mistakes []error
}

// run prints the report, and returns what makes the check fail.
func (c *check) run(ctx context.Context, out *printer) error {
	m, err := c.load()
	if err != nil {
		return err
	}
	var found findings
	if c.dsn != "" {
		if m, err = c.compare(ctx, m, &found); err != nil {
			return err
		}
	}
	finders := out.mapping(m)
	problems := slices.Concat(m.Problems, found.problems)
	section(out, "Keys from the database, for cmpsql-keys.txt:", found.keys)
	section(out, "Problems:", problems)
	out.printf("%s, %s, %s\n", count(len(m.Entities), "entity", "entities"), count(finders, "finder", "finders"),
		count(len(problems), "problem", "problems"))
	switch {
	case found.mistakes != nil:
		return errors.Join(found.mistakes...)
	case c.strict && len(problems) > 0:
		return errors.New("cmpsql: there are problems, and -strict is set")
	case c.dsn != "":
		out.printf("The database has every table and column, and accepts every finder.\n")
	}
	return nil
}

func (c *check) load() (*model.Mapping, error) {
	switch info, err := os.Stat(c.dir); {
	case err != nil && strings.ContainsAny(c.dir, "=@"):
		return nil, errors.New("cmpsql: DIR is not a folder; it comes before the DSN")
	case err != nil:
		return nil, fmt.Errorf("cmpsql: %w", err)
	case !info.IsDir():
		return nil, fmt.Errorf("cmpsql: %s is a file; give the folder that holds the descriptors", c.dir)
	}
	m, err := descriptor.Load(os.DirFS(c.dir), c.options...)
	return (*model.Sealed)(m).Open(), err
}

// compare checks a mapping against the database, and returns it with the keys found there.
func (c *check) compare(ctx context.Context, m *model.Mapping, found *findings) (_ *model.Mapping, err error) {
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	defer func() {
		if err != nil && ctx.Err() != nil {
			err = fmt.Errorf("cmpsql: the database took longer than %v; see -timeout", c.timeout)
		}
	}()
	db, err := connect(ctx, c.dsn)
	if err != nil {
		return nil, err
	}
	defer db.Close()
	keys, err := found.readKeys(ctx, db, m)
	if err != nil {
		return nil, err
	}
	c.options = append(c.options, keys...)
	if m, err = c.load(); err != nil {
		return nil, fmt.Errorf("cmpsql: with keys from the database (%s):\n%w", strings.Join(found.keys, "; "), err)
	}
	return m, found.verify(ctx, db, m)
}

func section[T any](out *printer, title string, lines []T) {
	if len(lines) == 0 {
		return
	}
	out.printf("%s\n", title)
	for _, line := range lines {
		out.printf("  %v\n", line)
	}
	out.printf("\n")
}

func count(n int, one, several string) string {
	if n == 1 {
		return "1 " + one
	}
	return fmt.Sprintf("%d %s", n, several)
}
