package ql

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// arguments turns a method's parameters into a statement's. How many columns
// each has, and which are used at all, is known only at the end, so the SQL
// holds marks until then.
type arguments struct {
	syntax sqltext.Syntax
	method *Method
	used   []argument
	places map[argument]int // in used
	widths map[int]int
}

// An argument is one column or property of a parameter.
type argument struct {
	number int
	part   string
}

// markEdge is on both sides of a mark. No query can hold it.
const markEdge = "\x00"

// mark returns what stands for an argument in unfinished SQL.
func (a *arguments) mark(p param, part string) string {
	if a.method != nil && p.number > len(a.method.Params) {
		fail(p.offset(), "the query uses parameter %d of a method that has %d", p.number, len(a.method.Params))
	}
	if a.places == nil {
		a.places = make(map[argument]int)
	}
	arg := argument{p.number, part}
	i, ok := a.places[arg]
	if !ok {
		i, a.used = len(a.used), append(a.used, arg)
		a.places[arg] = i
	}
	return markEdge + strconv.Itoa(i) + markEdge
}

// first returns the mark of a parameter's first column, however many it has.
func (a *arguments) first(p param) string { return a.mark(p, "0") }

// columns returns the marks of a parameter that has that many columns.
func (a *arguments) columns(p param, width int) []string {
	if a.widths == nil {
		a.widths = make(map[int]int)
	}
	if before, ok := a.widths[p.number]; ok && before != width {
		fail(p.offset(), "?%d stands for %d columns here and %d elsewhere", p.number, width, before)
	}
	a.widths[p.number] = width
	marks := make([]string, width)
	for i := range marks {
		marks[i] = a.mark(p, strconv.Itoa(i))
	}
	return marks
}

// number replaces marks with placeholders, in the order of the parameters. It
// leaves no gap for an unused one, as PostgreSQL could not tell its type.
func (a *arguments) number(sql string) string {
	order := slices.Clone(a.used)
	slices.SortStableFunc(order, func(x, y argument) int { return cmp.Compare(x.number, y.number) })
	sign := "$"
	if a.syntax == sqltext.SQLite {
		sign = "?" // there, $2 is a name, which drivers bind differently
	}
	placeholders := make(map[string]string, len(order))
	for i, arg := range order {
		placeholders[strconv.Itoa(a.places[arg])] = sign + strconv.Itoa(i+1)
	}
	parts := strings.Split(sql, markEdge)
	inOrder := true
	for i := 1; i < len(parts); i += 2 {
		parts[i] = placeholders[parts[i]]
		inOrder = inOrder && parts[i] == sign+strconv.Itoa(i/2+1)
	}
	for i := 1; i < len(parts) && a.syntax == sqltext.MySQL; i += 2 {
		if parts[i] = "? /*" + parts[i][len(sign):] + "*/"; inOrder { // see sqltext.Spread
			parts[i] = "?"
		}
	}
	return strings.Join(parts, "")
}

// A sqlType is the PostgreSQL type for a Java one.
type sqlType struct {
	name       string
	fractional bool
}

var sqlTypes = map[string]sqlType{
	"string": {name: "text"}, "boolean": {name: "boolean"}, "long": {name: "bigint"},
	"int": {name: "integer"}, "integer": {name: "integer"}, "short": {name: "integer"}, "byte": {name: "integer"},
	"float": {"real", true}, "double": {"double precision", true}, "bigdecimal": {"numeric", true},
}

// cast gives a mark its parameter's type, where PostgreSQL would infer none or
// the wrong one: with no column beside it, or a fraction beside an integer.
func (a *arguments) cast(p param, mark string, inferred bool) string {
	if a.method == nil || a.syntax != sqltext.Postgres {
		return mark
	}
	java := a.method.Params[p.number-1]
	t, ok := sqlTypes[strings.ToLower(strings.TrimPrefix(strings.TrimPrefix(java, "java.lang."), "java.math."))]
	if !ok || inferred && !t.fractional {
		return mark
	}
	return "CAST(" + mark + " AS " + t.name + ")"
}
