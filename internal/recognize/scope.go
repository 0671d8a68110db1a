package recognize

import (
	"cmp"
	"slices"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// A scope is the tables of one FROM.
type scope struct {
	syntax  sqltext.Syntax
	sources []*source
}

// A source is one of them.
type source struct {
	sqltext.Table
	table *model.Table // nil if it is not mapped
}

// A Placing says that a statement means a mapped table only if the table's
// bare name leads to a schema. Either it or the mapping left the schema out.
type Placing struct {
	Table  *model.Table
	Schema sqltext.Ident
}

func (r *Recognizer) scopeOf(s *sqltext.Select) scope {
	sc := scope{syntax: r.syntax}
	for _, t := range s.Tables {
		src, best := &source{Table: t}, -1
		// Entities may share a table. The one with the most of the columns is meant.
		for _, candidate := range r.tables[t.Name.FoldTable(r.syntax)] {
			score := 0
			if sc.sameTable(candidate.Schema, t.Schema) {
				score = len(s.Items) + 1
			} else if candidate.Schema.Text != "" && t.Schema.Text != "" {
				continue
			}
			for _, item := range s.Items {
				if sc.columnOf(candidate, item.Name) >= 0 {
					score++
				}
			}
			if score > best {
				src.table, best = candidate, score
			}
		}
		sc.sources = append(sc.sources, src)
	}
	return sc
}

func (sc scope) same(a, b sqltext.Ident) bool { return a.Fold(sc.syntax) == b.Fold(sc.syntax) }

func (sc scope) sameTable(a, b sqltext.Ident) bool {
	return a.FoldTable(sc.syntax) == b.FoldTable(sc.syntax)
}

func (sc scope) placings(sources ...*source) (placings []Placing) {
	for _, src := range sources {
		if !sc.sameTable(src.Schema, src.table.Schema) {
			placings = append(placings, Placing{Table: src.table, Schema: cmp.Or(src.Schema, src.table.Schema)})
		}
	}
	return placings
}

func (sc scope) columnOf(t *model.Table, name sqltext.Ident) int {
	return slices.IndexFunc(t.Columns, func(c sqltext.Ident) bool { return sc.same(c, name) })
}

// columnsNamed returns the number of each column of a result in t, or -1.
func (sc scope) columnsNamed(t *model.Table, names []string) model.Columns {
	columns := make(model.Columns, len(names))
	for i, name := range names {
		columns[i] = sc.columnOf(t, sqltext.Ident{Text: name, Quoted: true})
	}
	return columns
}

// qualifies reports whether a column's qualifiers, if it has any, name src.
func (sc scope) qualifies(c sqltext.Column, src *source) bool {
	if c.Schema.Text != "" && (src.Alias.Text != "" || !sc.sameTable(c.Schema, src.Schema)) {
		return false
	}
	return c.Table.Text == "" || sc.sameTable(c.Table, cmp.Or(src.Alias, src.Name))
}

// resolve returns the one mapped column that c can be, or nil.
func (sc scope) resolve(c sqltext.Column) (found *source, column int) {
	for _, src := range sc.sources {
		if src.table == nil || c.Name.Text == "" || !sc.qualifies(c, src) {
			continue
		}
		if i := sc.columnOf(src.table, c.Name); i >= 0 && found != nil {
			return nil, -1
		} else if i >= 0 {
			found, column = src, i
		}
	}
	return found, column
}

// starred returns the sources that a star stands for.
func (sc scope) starred(item sqltext.Item) []*source {
	return slices.DeleteFunc(slices.Clone(sc.sources), func(src *source) bool { return !sc.qualifies(item.Column, src) })
}

// nameOf returns the name that an item gives a result's column, or "" if it has the table's.
func (sc scope) nameOf(item sqltext.Item) string {
	switch sc.syntax {
	case sqltext.Postgres:
		return item.Alias.Fold(sc.syntax)
	case sqltext.MySQL:
		return cmp.Or(item.Alias, item.Name).Text
	default:
		return item.Alias.Text
	}
}
