package integration

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"regexp"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/internal/spy"
)

// A program is the body of a transaction. It is rolled back afterwards, so
// that every run starts from the same data.
type program func(*session)

// A session runs statements and writes down all that they show.
type session struct {
	tb     testing.TB
	ctx    context.Context
	tx     *sql.Tx
	driver string
	seen   []string
}

func (s *session) note(format string, args ...any) {
	s.seen = append(s.seen, fmt.Sprintf(format, args...))
}

func (s *session) noteError(err error) {
	// Whether pgx adds this layer depends on what its statement cache holds.
	if prepare, ok := errors.AsType[*pgconn.PrepareError](err); ok {
		err = prepare.Unwrap()
	}
	if err != nil {
		s.note("error %T: %v", err, err)
	}
}

var changesRows = regexp.MustCompile(`^(INSERT|UPDATE|DELETE)`)

func (s *session) exec(query string, args ...any) {
	query, args = spell(s.driver, query, args)
	result, err := s.tx.ExecContext(s.ctx, query, args...)
	// After other statements SQLite repeats the connection's last count.
	if s.noteError(err); err == nil && changesRows.MatchString(query) {
		n, _ := result.RowsAffected()
		s.note("affected %d", n)
	}
}

func (s *session) query(query string, args ...any) [][]any {
	query, args = spell(s.driver, query, args)
	return s.read(s.tx.QueryContext(s.ctx, query, args...))
}

// read returns all the rows of a result.
func (s *session) read(rows *sql.Rows, err error) (all [][]any) {
	s.each(rows, err, func(row []any) { all = append(all, row) })
	return all
}

// whileOpen calls turn for each row of a query before it reads the next.
func (s *session) whileOpen(query string, turn func(row []any)) {
	rows, err := s.tx.QueryContext(s.ctx, s.sql(query))
	s.each(rows, err, turn)
}

func (s *session) each(rows *sql.Rows, err error, turn func(row []any)) {
	if s.noteError(err); err != nil {
		return
	}
	defer func() { s.noteError(rows.Close()) }()
	for more := true; more; more = rows.NextResultSet() {
		width := s.noteColumns(rows)
		for n := 0; rows.Next(); n++ {
			if n < 10 { // types can vary by row, but asking is slow
				s.noteColumns(rows)
			}
			row, dest := make([]any, width), make([]any, width)
			for i := range row {
				dest[i] = &row[i]
			}
			s.noteError(rows.Scan(dest...))
			for _, v := range row {
				s.note("%T %#v", v, v)
			}
			turn(row)
		}
	}
	s.noteError(rows.Err())
}

func (s *session) noteColumns(rows *sql.Rows) (width int) {
	types, err := rows.ColumnTypes()
	s.noteError(err)
	for _, c := range types {
		length, hasLength := c.Length()
		precision, scale, hasSize := c.DecimalSize()
		nullable, hasNullable := c.Nullable()
		s.note("column %q %q %v %v", c.Name(), c.DatabaseTypeName(), c.ScanType(),
			[]any{length, hasLength, precision, scale, hasSize, nullable, hasNullable})
	}
	return len(types)
}

// loop returns the program that runs lookup with each row of list as its arguments.
func loop(list, lookup string, constants ...any) program {
	return func(s *session) {
		for _, row := range s.query(list) {
			s.query(lookup, append(row, constants...)...)
		}
	}
}

// A client is a pool with a spy at the bottom.
type client struct {
	tb        testing.TB
	db        *sql.DB
	driver    string
	spy       *spy.Connector
	isolation sql.IsolationLevel
	timeout   time.Duration // of each transaction, if set
}

func (d *database) bare() *client {
	c := d.newClient()
	c.db = sql.OpenDB(c.spy)
	return c
}

// wrapped lets answers live long, so that a slow machine changes no count.
func (d *database) wrapped(options ...cmpsql.Option) *client {
	c := d.newClient()
	c.db = sql.OpenDB(cmpsql.Wrap(c.spy, append([]cmpsql.Option{cmpsql.WithMaxAge(time.Hour)}, options...)...))
	return c
}

func (d *database) newClient() *client {
	connector, err := spy.Open(d.driver, d.dsn)
	require.NoError(d.tb, err)
	c := &client{tb: d.tb, driver: d.driver, spy: connector}
	d.tb.Cleanup(func() { require.NoError(d.tb, c.db.Close()) })
	return c
}

// run returns what the program saw and what reached the database.
func (c *client) run(p program) ([]string, spy.Log) {
	c.tb.Helper()
	ctx := c.tb.Context()
	txCtx := ctx
	if c.timeout > 0 {
		var cancel context.CancelFunc
		txCtx, cancel = context.WithTimeout(ctx, c.timeout)
		defer cancel()
	}
	tx, err := c.db.BeginTx(txCtx, &sql.TxOptions{Isolation: c.isolation, ReadOnly: onStandby()})
	require.NoError(c.tb, err)
	s := &session{tb: c.tb, ctx: ctx, tx: tx, driver: c.driver}
	p(s)
	if err := tx.Rollback(); !errors.Is(err, sql.ErrTxDone) {
		s.noteError(err)
	}
	return s.seen, c.spy.Take()
}

// expect runs a program, which must see what the oracle saw.
func (c *client) expect(want []string, p program) spy.Log {
	c.tb.Helper()
	got, log := c.run(p)
	for i := range min(len(want), len(got)) {
		if want[i] != got[i] {
			from := max(0, i-5)
			require.Equal(c.tb, want[from:i+1], got[from:i+1], "observation %d of %d", i, len(want))
		}
	}
	require.Equal(c.tb, want[min(len(want), len(got)):], got[min(len(want), len(got)):], "the last observations")
	return log
}

// oracle returns what a program sees on the bare driver.
func (d *database) oracle(p program) []string {
	d.tb.Helper()
	want, _ := d.bare().run(p)
	require.NotEmpty(d.tb, want)
	return want
}

// compare runs a program bare, then twice through one wrapper. It returns
// what reached the database before and after the wrapper could learn.
func (d *database) compare(p program, options ...cmpsql.Option) (cold, warm spy.Log) {
	d.tb.Helper()
	want, c := d.oracle(p), d.wrapped(options...)
	return c.expect(want, p), c.expect(want, p)
}

// requireBatched is compare for a loop that must collapse.
func (d *database) requireBatched(p program) {
	d.tb.Helper()
	d.requireBatchedAs(d.oracle(p), p)
}

func (d *database) requireBatchedAs(want []string, p program) {
	d.tb.Helper()
	for _, line := range want {
		require.NotRegexp(d.tb, "^error", line)
	}
	c := d.wrapped()
	cold, warm := c.expect(want, p), c.expect(want, p)
	d.tb.Logf("statements: %d cold, %d warm", len(cold.Statements()), len(warm.Statements()))
	require.NotEmpty(d.tb, cold.Blocks())
	require.NotEmpty(d.tb, warm.Blocks())
	require.LessOrEqual(d.tb, len(cold.Statements()), 10, "the first time")
	require.LessOrEqual(d.tb, len(warm.Statements()), 4, "once known")
}

// requireUntouched is compare for a program whose every statement must be sent as it is.
func (d *database) requireUntouched(p program) {
	d.tb.Helper()
	want, sent := d.bare().run(p)
	c := d.wrapped()
	for range 2 {
		require.Equal(d.tb, sent, c.expect(want, p).Statements())
	}
}

// requireSentAndAnswered is requireUntouched for a program that the database must not refuse.
func (d *database) requireSentAndAnswered(p program) {
	d.tb.Helper()
	for _, line := range d.oracle(p) {
		require.NotRegexp(d.tb, "^error", line)
	}
	d.requireUntouched(p)
}

// sub runs a subtest on the same database.
func (d *database) sub(t *testing.T, name string, test func(*testing.T, *database)) {
	t.Helper()
	t.Run(name, func(t *testing.T) {
		same := *d
		same.tb = t
		test(t, &same)
	})
}

// count returns how often a statement stands in a log.
func count(log spy.Log, query string) (n int) {
	for _, q := range log {
		if q == query || q == numbered.ReplaceAllString(query, "?") {
			n++
		}
	}
	return n
}
