package ql

import (
	"strings"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

func (c *Compiler) spell(name sqltext.Ident) string { return c.write(name.Spell(c.Syntax)) }

func (c *Compiler) table(t *model.Table) string { return t.Spell(c.spell) }

// columns spells columns of t, after the alias if there is one.
func (c *Compiler) columns(alias string, t *model.Table, columns model.Columns) []string {
	if alias != "" {
		alias += "."
	}
	spelt := make([]string, len(columns))
	for i, column := range columns {
		spelt[i] = alias + c.spell(t.Columns[column])
	}
	return spelt
}

func list(items []string) string { return strings.Join(items, ", ") }

// equal returns the condition that two rows of one width are equal.
func equal(left, right []string) string {
	terms := make([]string, len(left))
	for i := range left {
		terms[i] = left[i] + " = " + right[i]
	}
	return strings.Join(terms, " AND ")
}
