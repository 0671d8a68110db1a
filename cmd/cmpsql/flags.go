package main

import (
	"errors"
	"flag"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/cmpsql/cmpsql/loadgroups/descriptor"
)

// parseCommand repeats no argument in its errors, as any might be a misplaced DSN.
func parseCommand(args []string) (*check, error) {
	switch {
	case len(args) > 0 && slices.Contains([]string{"help", "-h", "-help", "--help"}, args[0]):
		return nil, flag.ErrHelp
	case len(args) == 0 || args[0] != "check":
		return nil, errors.New("the first argument must be check")
	}
	var (
		c                check
		dialect, timeout string
		keys             []string
	)
	flags := flag.NewFlagSet("check", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.StringVar(&dialect, "dialect", string(descriptor.Postgres), "")
	flags.StringVar(&c.dsn, "dsn", "", "")
	flags.Func("key", "", func(key string) error { keys = append(keys, key); return nil })
	flags.BoolVar(&c.strict, "strict", false, "")
	flags.StringVar(&timeout, "timeout", "30s", "")
	operands, err := parseAnywhere(flags, args[1:])
	if err != nil {
		return nil, err
	}
	if err := c.setOperands(operands); err != nil {
		return nil, err
	}
	if c.timeout, err = time.ParseDuration(timeout); err != nil || c.timeout <= 0 {
		return nil, errors.New("-timeout must be a time such as 30s")
	}
	return &c, c.setOptions(descriptor.Dialect(dialect), keys)
}

// parseAnywhere lets flags follow operands, which it returns.
func parseAnywhere(flags *flag.FlagSet, args []string) (operands []string, err error) {
	for {
		if err := flags.Parse(args); err != nil || flags.NArg() == 0 {
			return operands, err
		}
		operands, args = append(operands, flags.Arg(0)), flags.Args()[1:]
	}
}

func (c *check) setOperands(operands []string) error {
	switch {
	case len(operands) == 0:
		return errors.New("DIR is missing")
	case len(operands) > 2:
		return errors.New("there are too many arguments; put a DSN with spaces in quotes")
	case len(operands) == 2 && c.dsn != "":
		return errors.New("the DSN is given twice")
	case len(operands) == 2 && operands[1] == "":
		return errors.New("the DSN is empty")
	case len(operands) == 2:
		c.dsn = operands[1]
	}
	c.dir = operands[0]
	return nil
}

func (c *check) setOptions(dialect descriptor.Dialect, keys []string) error {
	switch {
	case dialect != descriptor.Postgres && dialect != descriptor.SQLite && dialect != descriptor.MySQL:
		return errors.New("-dialect must be postgres, sqlite or mysql")
	case dialect != descriptor.Postgres && c.dsn != "":
		return errors.New("only a PostgreSQL database can be checked, so a DSN needs -dialect postgres")
	}
	c.options = []descriptor.Option{descriptor.WithDialect(dialect)}
	for _, key := range keys {
		entity, list, _ := strings.Cut(key, "=")
		fields := strings.Fields(strings.ReplaceAll(list, ",", " "))
		if entity = strings.TrimSpace(entity); entity == "" || len(fields) == 0 || strings.ContainsAny(list, "=@") {
			return errors.New("-key must be an entity and its fields, such as Job=gangster,number")
		}
		c.options = append(c.options, descriptor.WithKey(entity, fields...))
	}
	return nil
}
