package ql

import (
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/sqltext"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// These tests fix the text of the SQL. Those in integration/ run it.
func newCompiler(tb testing.TB, syntax sqltext.Syntax) *Compiler {
	tb.Helper()
	m, err := loadgroups.New(loadgroups.Spec{Entities: []loadgroups.Entity{{
		Name: "OrderEJB", Table: "order", Key: []string{"id"},
		Fields: []loadgroups.Field{{Name: "id"}, {Name: "limit"}, {Name: "card", Columns: []string{"pin", "name"}}},
		Relationships: []loadgroups.Relationship{
			{Name: "parent", To: "OrderEJB"},
			{Name: "lines", To: "Line", Many: true, InverseKey: []string{"a"}},
		},
	}, {
		Name: "Line", Table: "shop.line", Key: []string{"a", "b"}, Fields: []loadgroups.Field{{Name: "a"}, {Name: "b"}},
	}}})
	require.NoError(tb, err)
	resolved := (*model.Sealed)(m).Open()
	resolved.Unusable = map[string]error{"Keyless": errors.ErrUnsupported}
	return &Compiler{Mapping: resolved, Syntax: syntax, Names: model.Names{
		Schemas:    map[string]string{"Order": "OrderEJB"},
		Properties: map[model.Member][]string{{Entity: "OrderEJB", Name: "card"}: {"pin", "holder.name"}},
		Dropped:    map[model.Member]string{{Entity: "OrderEJB", Name: "lost"}: "Keyless"},
	}}
}

const (
	orders    = "SELECT OBJECT(o) FROM Order o "
	ordersSQL = `SELECT o.id FROM "order" o `
)

var queries = []struct{ query, sql string }{
	{"select object(O) from Order as o order by o.limit desc, O.id asc", ordersSQL + `ORDER BY o."limit" DESC, o.id`},
	{"SELECT OBJECT(user) FROM Line user", "SELECT t1.a, t1.b FROM shop.line t1"},
	{orders + "WHERE o.id = ? OR o.limit != ?", ordersSQL + `WHERE o.id = $1 OR o."limit" <> $2`},
	{orders + "WHERE o.id = ?3 OR ?3 = o.limit LIMIT ?2", ordersSQL + `WHERE o.id = $2 OR o."limit" = $2 LIMIT $1`},
	{orders + "WHERE o.id IN (0x1F, 017, 2L, 3f, 1.5e3D, - -1)", ordersSQL + "WHERE o.id IN (31, 15, 2, 3.0, 1.5e3, -(-1))"},
	{orders + "WHERE o.card = ?1 AND o.card.holder = ?2", ordersSQL + "WHERE (o.pin = $1 AND o.name = $2) AND o.name = $3"},
	{orders + "WHERE o.parent = ?1", ordersSQL + "WHERE o.parent = $1"},
	{"SELECT DISTINCT OBJECT(o) FROM Order o ORDER BY o.limit", ordersSQL + `ORDER BY o."limit"`},
	{
		"SELECT DISTINCT OBJECT(o) FROM Order o, IN(o.lines) t1 ORDER BY o.limit",
		`SELECT DISTINCT o.id, o."limit" FROM "order" o JOIN shop.line t1 ON t1.a = o.id ORDER BY o."limit"`,
	},
	{
		"SELECT OBJECT(t2) FROM Order t2 WHERE t2.parent.limit > 1 AND t2.parent.id > 2",
		`SELECT t2.id FROM "order" t2 JOIN "order" t2_ ON t2_.id = t2.parent WHERE t2_."limit" > 1 AND t2_.id > 2`,
	},
}

func TestQuery(t *testing.T) {
	c := newCompiler(t, sqltext.Postgres)
	for _, q := range queries {
		result, err := c.Query(q.query, nil)
		require.NoError(t, err, q.query)
		assert.Equal(t, q.sql, result.SQL)
	}
}

func TestWhatAQueryLists(t *testing.T) {
	c := newCompiler(t, sqltext.Postgres)
	order := c.Mapping.Entity("OrderEJB")
	for selected, want := range map[string]*model.Entity{
		"OBJECT(l)": c.Mapping.Entity("Line"), "o.parent": order, "o.id": order, "o.limit": nil, "l.a": nil, "COUNT(o)": nil,
	} {
		result, err := c.Query("SELECT "+selected+" FROM Order o, IN(o.lines) l", nil)
		require.NoError(t, err)
		assert.Same(t, want, result.Lists, selected)
	}
}

var wrongQueries = []struct{ query, cause string }{
	{"", "expected SELECT, found the end of the query"},
	{"SELECT OBJECT(o) FROM Order WHERE o.id = 1", `expected a variable, found "WHERE"`},
	{"SELECT OBJECT(o) FROM Orders o", `there is no entity or abstract schema "Orders"`},
	{"SELECT OBJECT(o) FROM Order o, Line O", `the variable "O" is declared twice`},
	{"SELECT OBJECT(x) FROM Order o", `declares no variable "x"`},
	{"SELECT o.lines FROM Order o", "o.lines is a collection; declare IN(o.lines)"},
	{"SELECT DISTINCT o.limit FROM Order o ORDER BY o.id", "ordered only by themselves"},
	{"SELECT OBJECT(o) FROM Order o, IN(o.parent) p", "o.parent is not a collection"},
	{"SELECT OBJECT(o) FROM Order o, Line l WHERE o = l", "Line is compared with OrderEJB"},
	{orders + "GROUP BY o.id", `expected the end of the query, found "GROUP"`},
	{orders + "LIMIT 1.5", "expected a whole number or a parameter after LIMIT"},
	{orders + "WHERE o.Id = 1", `OrderEJB has no field or relationship "Id"`},
	{orders + "WHERE o.lost IS NULL", `it needs the entity "Keyless", which has no key`},
	{orders + "WHERE o.lines.a = 1", "o.lines is a collection"},
	{orders + "WHERE o.card.hold = 1", `has no known property "hold"`},
	{orders + "WHERE o.card > 1", "o.card has several columns"},
	{orders + "WHERE o.card = ?1 AND o.id = ?1", "?1 stands for 1 columns here and 2 elsewhere"},
	{orders + "WHERE o.id = NULL", "write IS NULL"},
	{orders + "WHERE o.id", "expected a condition"},
	{orders + "WHERE (o.id = 1) + 1 = 2", "expected a value"},
	{orders + "WHERE o.id = 'x", "no closing quote"},
	{orders + `WHERE o.id = "x"`, "strings take 'plain single quotes'"},
	{orders + "WHERE o.id = 09", "09 is not a number"},
	{orders + "WHERE o.id = ?0", "numbered from 1"},
	{orders + "WHERE o.id = ?4", "parameter 4 of a method that has 3"},
	{orders + "WHERE o.id = ?1 OR o.id = ?", "some parameters have a number and some have none"},
	{orders + "WHERE nextval('s') = 1", "there is no function NEXTVAL"},
	{orders + "WHERE ABS(1, 2) = 1", "ABS cannot take 2 arguments"},
	{orders + "WHERE MAX(o.id) = 1", "MAX must be the whole of the SELECT clause"},
	{orders + "WHERE " + strings.Repeat("(", 1000), "nested more than 50 deep"},
	{orders + "WHERE " + strings.Repeat("NOT ", 1000), "nested more than 50 deep"},
	{orders + "WHERE o" + strings.Repeat(".parent", 100) + " IS NULL", "more than 60 tables"},
	{orders + "WHERE 1 = " + strings.Repeat("LOCATE('a', 'b', ", 40) + "1" + strings.Repeat(")", 40), "longer than 256 KiB"},
	{orders + strings.Repeat(" ", maxQueryBytes), "longer than 32 KiB"},
}

func TestWrongQuery(t *testing.T) {
	c := newCompiler(t, sqltext.Postgres)
	for _, q := range wrongQueries {
		_, err := c.Query(q.query, &Method{Params: []string{"int", "int", "int"}})
		assert.ErrorContains(t, err, q.cause)
	}
}

func TestDeclared(t *testing.T) {
	c, method := newCompiler(t, sqltext.SQLite), &Method{Params: []string{"int", "a.Key", "int"}}
	for want, d := range map[string]Declared{
		`SELECT a, b FROM shop.line ORDER BY b LIMIT ?1`:         {Entity: "Line", Order: "b", Other: "LIMIT {2}"},
		`SELECT line.a, line.b FROM shop.line, x`:                {Entity: "Line", From: ", x"},
		`SELECT DISTINCT o.pin, o.name, o.id FROM "order" o`:     {Entity: "OrderEJB", Field: "card", Alias: "o", Distinct: true, AdditionalColumns: ", o.id"},
		`SELECT id FROM "order" WHERE id IN (?2, ?3, ?1, ?2)`:    {Entity: "OrderEJB", Where: "id IN ({1.y}, {1.x}, {0}, {1.y})"},
		`SELECT id FROM "order" WHERE a = '{0}  --' AND "{" = 1`: {Entity: "OrderEJB", Where: "a = '{0}  --' -- it's {9}\n AND \"{\" = 1"},
	} {
		result, err := c.Declared(d, method)
		require.NoError(t, err)
		assert.Equal(t, want, result.SQL)
	}
	for where, cause := range map[string]string{
		"a = {3}": "the method has 3, counted from 0", "a = {d '2001'}": "is not a parameter", "a = 'x": "' has no match",
	} {
		_, err := c.Declared(Declared{Entity: "Line", Where: where}, method)
		assert.ErrorContains(t, err, cause)
	}
}

func FuzzQuery(f *testing.F) {
	for _, q := range queries {
		f.Add(q.query)
	}
	for _, q := range wrongQueries {
		f.Add(q.query[:min(len(q.query), 100)])
	}
	f.Add("SELECT COUNT(DISTINCT l) FROM Order o, Line l WHERE l MEMBER OF o.lines OR o.parent.lines IS EMPTY OFFSET 1")
	c := newCompiler(f, sqltext.SQLite)
	f.Fuzz(func(t *testing.T, text string) {
		c.written = 0
		declared, _ := c.Declared(Declared{Entity: "Line", Where: text}, nil)
		require.NotContains(t, declared.SQL, markEdge)
		result, err := c.Query(text, &Method{Params: []string{"int", "double", "a.Key"}})
		if wrong := (*Error)(nil); errors.As(err, &wrong) {
			require.LessOrEqual(t, wrong.Offset, len(text))
			return
		}
		require.NotContains(t, result.SQL, markEdge)
		require.True(t, sqltext.Analyze(sqltext.SQLite, result.SQL).Read, result.SQL)
	})
}
