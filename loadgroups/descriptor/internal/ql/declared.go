package ql

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Declared is the parts of a declared-sql element. Those from Alias on are SQL.
type Declared struct {
	Distinct bool
	// Entity is an ejb-name. With a Field, that is selected in place of the key.
	Entity, Field string

	Alias, AdditionalColumns, From, Where, Order, Other string
}

// Declared puts a declared-sql query together. As in JBoss, the table has no
// alias but the declared one, so fragments can call it by its name.
func (c *Compiler) Declared(d Declared, method *Method) (result Result, err error) {
	defer catch(&err)
	checkLength(d.Alias + d.AdditionalColumns + d.From + d.Where + d.Order + d.Other)
	e, args := c.entity(0, d.Entity), arguments{syntax: c.Syntax, method: method}
	columns := e.Table.Key
	if d.Field != "" {
		columns = c.field(e, token{kind: tokenWord, text: d.Field}, nil)
	}
	if slices.Equal(columns, e.Table.Key) {
		result.Lists = e
	}
	qualifier := fragment(d.Alias, &args)
	if qualifier == "" && d.From != "" {
		qualifier = c.spell(e.Table.Name)
	}
	sql := "SELECT "
	if d.Distinct {
		sql += "DISTINCT "
	}
	sql += list(c.columns(qualifier, e.Table, columns))
	add := func(lead, text string) {
		if text = fragment(text, &args); strings.HasPrefix(text, ",") {
			sql += text
		} else if text != "" {
			sql += lead + text
		}
	}
	add(", ", d.AdditionalColumns)
	sql += " FROM " + c.table(e.Table)
	add(" ", d.Alias)
	add(" ", d.From)
	add(" WHERE ", d.Where)
	add(" ORDER BY ", d.Order)
	add(" ", d.Other)
	result.SQL = args.number(sql)
	return result, nil
}

var (
	// fragmentPart matches quoted text, space with comments, braces, or a quote that is not closed.
	fragmentPart  = regexp.MustCompile(`'[^']*'|"[^"]*"|(?:[\s\p{Zs}]|--.*|/\*(?s:.*?)\*/)+|\{[^{}]*\}|['"{}]`)
	declaredParam = regexp.MustCompile(`^\{\s*(\d{1,3})((?:\.[\pL\pN_$]+)*)\s*\}$`)
)

// fragment puts SQL on one line, with marks for parameters such as {0} and {1.zip}.
func fragment(text string, args *arguments) string {
	if strings.Contains(text, markEdge) {
		fail(0, "the query holds a NUL character")
	}
	return strings.TrimSpace(fragmentPart.ReplaceAllStringFunc(text, func(part string) string {
		switch {
		case !strings.ContainsAny(part[:1], `'"{}`):
			return " "
		case len(part) == 1:
			fail(0, "%s has no match in %q", part, text)
		case part[0] != '{':
			return part
		}
		match := declaredParam.FindStringSubmatch(part)
		if match == nil {
			fail(0, "%s is not a parameter such as {0} or {0.field}", part)
		}
		index, _ := strconv.Atoi(match[1]) // at most three digits
		if args.method != nil && index >= len(args.method.Params) {
			fail(0, "there is no parameter %s: the method has %d, counted from 0", part, len(args.method.Params))
		}
		return args.mark(param{number: index + 1}, match[2])
	}))
}
