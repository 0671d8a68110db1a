package ql

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// Whether the database can infer a parameter's type from where it stands.
const (
	inferred = true
	unknown  = false
)

// row translates a value of any width.
func (t *translator) row(n node) row {
	if p, ok := n.(path); ok {
		return t.pathRow(p)
	}
	return row{columns: []string{t.scalar(n, unknown)}}
}

// scalar translates a value of one column.
func (t *translator) scalar(n node, typed bool) string {
	switch n := n.(type) {
	case literal:
		if t.Syntax == sqltext.MySQL && strings.Contains(n.sql, `\`) {
			// Whether a backslash escapes depends on the session.
			return fmt.Sprintf("_utf8mb4 X'%X'", strings.ReplaceAll(n.sql[1:len(n.sql)-1], "''", "'"))
		}
		return n.sql
	case param:
		return t.args.cast(n, t.args.columns(n, 1)[0], typed)
	case path:
		r := t.pathRow(n)
		if len(r.columns) > 1 {
			fail(n.offset(), "%s has several columns, so only = and <> can compare it", n)
		}
		return r.columns[0]
	case parenthesized:
		return "(" + t.scalar(n.inner, typed) + ")"
	case call:
		return t.write(bounded(n.offset(), t.call(n)))
	case unary:
		if n.operator != "NOT" {
			return signed(n.operator, t.scalar(n.operand, unknown))
		}
	case chain:
		if !n.isLogical() {
			return t.arithmetic(n)
		}
	}
	fail(n.offset(), "expected a value, found a condition")
	return ""
}

func signed(sign, operand string) string {
	switch {
	case sign == "+":
		return operand
	case strings.HasPrefix(operand, "-"): // two would start a comment
		return "-(" + operand + ")"
	}
	return "-" + operand
}

func (t *translator) arithmetic(c chain) string {
	var sql strings.Builder
	sql.WriteString(t.scalar(c.operands[0], unknown))
	for i, operator := range c.operators {
		sql.WriteString(" " + operator + " " + t.scalar(c.operands[i+1], unknown))
	}
	return bounded(c.offset(), sql.String())
}

// A function is the SQL for each number of arguments that it takes. There,
// POSITION is the database's function of a string and what to find in it.
type function struct {
	forms map[int]string
	typed bool
}

var functions = map[string]function{
	"ABS":       {map[int]string{1: "abs(%s)"}, unknown},
	"CONCAT":    {map[int]string{2: "(%s || %s)"}, unknown},
	"LCASE":     {map[int]string{1: "lower(%s)"}, inferred},
	"LENGTH":    {map[int]string{1: "length(%s)"}, inferred},
	"MOD":       {map[int]string{2: "((%s) %% (%s))"}, unknown},
	"SQRT":      {map[int]string{1: "sqrt(%s)"}, inferred},
	"SUBSTRING": {map[int]string{2: "substr(%s, %s)", 3: "substr(%s, %s, %s)"}, inferred},
	"UCASE":     {map[int]string{1: "upper(%s)"}, inferred},
	"LOCATE": {map[int]string{
		2: "POSITION(%[2]s, %[1]s)",
		3: "CASE POSITION(substr(%[2]s, %[3]s), %[1]s) WHEN 0 THEN 0 " +
			"ELSE POSITION(substr(%[2]s, %[3]s), %[1]s) + (%[3]s) - 1 END",
	}, inferred},
}

var positionFunctions = map[sqltext.Syntax]string{sqltext.Postgres: "strpos", sqltext.SQLite: "instr", sqltext.MySQL: "instr"}

// mysqlForms replace those in which || would be OR, and length would count bytes.
var mysqlForms = map[string]string{"CONCAT": "concat(%s, %s)", "LENGTH": "char_length(%s)"}

func (t *translator) call(c call) string {
	f, ok := functions[c.name]
	switch {
	case slices.Contains(aggregates, c.name):
		fail(c.offset(), "%s must be the whole of the SELECT clause", c.name)
	case !ok:
		fail(c.offset(), "there is no function %s", c.name)
	case c.distinct:
		fail(c.offset(), "%s does not take DISTINCT", c.name)
	case f.forms[len(c.args)] == "":
		fail(c.offset(), "%s cannot take %d arguments", c.name, len(c.args))
	}
	args := make([]any, len(c.args))
	for i, arg := range c.args {
		args[i] = t.scalar(arg, f.typed)
	}
	form := f.forms[len(args)]
	if t.Syntax == sqltext.MySQL {
		form = cmp.Or(mysqlForms[c.name], form)
	}
	return fmt.Sprintf(strings.ReplaceAll(form, "POSITION", positionFunctions[t.Syntax]), args...)
}

var aggregates = []string{"AVG", "COUNT", "MAX", "MIN", "SUM"}

func (t *translator) aggregate(c call) string {
	if len(c.args) != 1 {
		fail(c.offset(), "%s cannot take %d arguments", c.name, len(c.args))
	}
	open := strings.ToLower(c.name) + "("
	if c.distinct {
		open += "DISTINCT "
	}
	if c.name != "COUNT" {
		return open + t.scalar(c.args[0], unknown) + ")"
	}
	columns, listed := t.selectList(c.args[0])
	counted := "(" + list(columns) + ")"
	switch {
	case len(columns) == 1 || listed != nil && !c.distinct:
		return open + columns[0] + ")"
	case !c.distinct:
		counted = "1"
	case t.Syntax == sqltext.MySQL:
		counted = "concat_ws(',', quote(" + strings.Join(columns, "), quote(") + "))"
	case t.Syntax == sqltext.SQLite: // it cannot count rows of values
		counted = "quote(" + strings.Join(columns, ") || ',' || quote(") + ")"
	}
	if listed == nil { // a dependent value, which is null if all of its columns are
		counted = "CASE WHEN " + strings.Join(columns, " IS NOT NULL OR ") + " IS NOT NULL THEN " + counted + " END"
	}
	return open + counted + ")"
}
