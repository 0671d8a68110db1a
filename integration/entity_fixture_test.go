package integration

import (
	"context"
	"database/sql"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/entity"
	"github.com/cmpsql/cmpsql/internal/spy"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// The entities of crimeSpec.

type Gangster struct {
	entity.Ref
	ID      entity.Field[int]
	Name    entity.Field[string]
	Nick    entity.Field[sql.NullString] `cmp:"nickName"`
	Badness entity.Field[int]
	Contact entity.Field[contact] `cmp:"contactInfo"`
	Hangout entity.One[Location]
	Jobs    entity.Many[Job]
	Enemies entity.Many[Gangster]
	Basic   entity.Group[basic]
}

type contact struct{ Phone, Email string }

type basic struct {
	Name     string
	NickName *string
	Badness  int
}

type Location struct {
	entity.Ref
	City, State entity.Field[string]
	Zip         entity.Field[int]
}

type Job struct {
	entity.Ref
	ID       entity.Field[int]
	Title    entity.Field[string]
	Loot     entity.Field[float64]
	Gangster entity.One[Gangster]
}

type A struct {
	entity.Ref
	Name   entity.Field[string]
	Parent entity.One[A]
	B, B2  entity.One[B]
}

type B struct {
	entity.Ref
	Name entity.Field[string]
	C    entity.One[C]
}

type C struct {
	entity.Ref
	Name entity.Field[string]
}

type D struct {
	entity.Ref
	Name entity.Field[string]
	Bs   entity.Many[B]
	Cs   entity.Many[C]
}

var background = context.Background()

// must fails the test by a panic, which keeps entity code short.
func must[T any](v T, err error) T { return entity.Must(v, err) }

func bind[T any](m mapped) *entity.Type[T] { return must(entity.Bind[T](m.mapping)) }

func (m mapped) client(options ...cmpsql.Option) *client {
	return m.wrapped(append(options, cmpsql.WithMapping(m.mapping))...)
}

// in runs body in a transaction that it may end, and returns the statements that it took.
func (c *client) in(body func(tx *sql.Tx)) spy.Log {
	c.tb.Helper()
	_, log := c.run(func(s *session) { body(s.tx) })
	return log.Statements()
}

func find[T any](m mapped, tx entity.Querier, name string, args ...any) []*T {
	return must(must(bind[T](m).Finder(name)).All(background, tx, args...))
}

// text returns what another session reads, with values and rows joined by spaces.
func (d *database) text(query string) string {
	d.tb.Helper()
	rows, err := d.other.QueryContext(d.tb.Context(), query)
	require.NoError(d.tb, err)
	defer rows.Close()
	var words []string
	for rows.Next() {
		row := make([]any, len(must(rows.Columns())))
		for i := range row {
			row[i] = new(sql.NullString)
		}
		require.NoError(d.tb, rows.Scan(row...))
		for _, v := range row {
			words = append(words, v.(*sql.NullString).String)
		}
	}
	require.NoError(d.tb, rows.Err())
	return strings.Join(words, " ")
}

var (
	qualifier    = regexp.MustCompile(`"?\w+"?\.|"`)
	placeholders = regexp.MustCompile(`\$\d+`)
)

// plain returns a helper's statement as it would be on any database.
func plain(statement string) string {
	return placeholders.ReplaceAllString(qualifier.ReplaceAllString(strings.ReplaceAll(statement, "`", `"`), ""), "?")
}

// loaded returns the columns that each statement selects, whether it is a block or not.
func loaded(log spy.Log) (columns []string) {
	for _, statement := range log {
		if spy.IsBlock(statement) {
			columns = append(columns, selected(statement))
		} else {
			list, _, _ := strings.Cut(plain(statement), " FROM ")
			columns = append(columns, strings.ReplaceAll(list[strings.Index(list, "SELECT ")+len("SELECT "):], ",", ""))
		}
	}
	return columns
}

func mustExec(t *testing.T, q entity.Querier, statement string) {
	t.Helper()
	_, err := q.ExecContext(t.Context(), statement)
	require.NoError(t, err)
}

type gangsterOptions = entity.Options[Gangster]

// A rig is a client of n gangsters that have options.
type rig struct {
	*client
	m         mapped
	gangsters *entity.Type[Gangster]
	jobs      *entity.Type[Job]
}

func newRig(d *database, n int, o gangsterOptions) *rig {
	d.crime(n)
	m := d.crimeMapped(loadgroups.ReadAhead{})
	r := &rig{m: m, gangsters: bind[Gangster](m), jobs: bind[Job](m)}
	r.client = m.client(cmpsql.WithEntity(r.gangsters, o))
	return r
}
