package catalog

import (
	"slices"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// Unique reports whether the database keeps the mapped key of each table
// unique, and returns the tables that it has to be asked about first.
func (c *Catalog) Unique(tables []*model.Table) (unique bool, missing []*model.Table) {
	for _, t := range tables {
		if unique, known := c.unique[t]; !known {
			missing = append(missing, t)
		} else if !unique {
			return false, nil
		}
	}
	return missing == nil, missing
}

// LearnIndexes records the columns of each of a table's unique indexes.
func (c *Catalog) LearnIndexes(t *model.Table, indexes [][]string) {
	outsideKey := func(name string) bool {
		return !slices.ContainsFunc(t.Key, func(column int) bool {
			return t.Columns[column].Fold(c.dialect.Syntax) == sqltext.Ident{Text: name, Quoted: true}.Fold(c.dialect.Syntax)
		})
	}
	if c.unique == nil {
		c.unique = make(map[*model.Table]bool)
	}
	c.unique[t] = slices.ContainsFunc(indexes, func(columns []string) bool {
		return len(columns) > 0 && !slices.ContainsFunc(columns, outsideKey)
	})
}

// ForgetIndexes follows a change to the search path.
func (c *Catalog) ForgetIndexes() { c.unique = nil }
