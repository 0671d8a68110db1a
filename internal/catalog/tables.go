package catalog

import (
	"slices"
	"strings"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/rowset"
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

// A Column is what the database says of one.
type Column struct {
	Name      string
	Type      rowset.ColumnType
	Collation string
}

// Columns returns a table's mapped columns, in the mapping's order, or nil if
// they are not known. One that the table lacks is zero.
func (c *Catalog) Columns(t *model.Table) []Column { return c.columns[t] }

// LearnColumns records all of a table's columns.
func (c *Catalog) LearnColumns(t *model.Table, all []Column) {
	if c.columns == nil {
		c.columns = make(map[*model.Table][]Column)
	}
	c.columns[t] = make([]Column, len(t.Columns))
	for i, name := range t.Columns {
		if j := slices.IndexFunc(all, func(column Column) bool { return strings.EqualFold(column.Name, name.Text) }); j >= 0 {
			c.columns[t][i] = all[j]
		}
	}
}

// KeyRange returns what [Catalog.LearnKeyRange] was told of a column, or 0.
func (c *Catalog) KeyRange(column string) int64 { return c.ranges[column] }

// LearnKeyRange records how large a key a column can be compared with. column is any text that names it.
func (c *Catalog) LearnKeyRange(column string, limit int64) {
	if c.unsettled {
		return
	}
	if c.ranges == nil {
		c.ranges = make(map[string]int64)
	}
	c.ranges[column] = limit
}

// ForgetTables follows a change to a setting, or to a table. No range is kept until the
// names have been asked about again, as [Catalog.Plain] also depends on a setting.
func (c *Catalog) ForgetTables() { c.unique, c.columns, c.ranges, c.unsettled = nil, nil, nil, true }
