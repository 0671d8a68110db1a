package dialect

import (
	"database/sql/driver"
	"slices"
	"strconv"
	"strings"

	"github.com/cmpsql/cmpsql/internal/jointree"
	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// Generic is an unknown database, or a mock, that has a mapping. Nothing can
// be asked of it, so the mapping is taken on trust. Its statements are plain
// enough for a test to expect, and users' tests do: they must not change.
var Generic = &Dialect{
	Syntax:   sqltext.SQLite, // which has every style of quote and placeholder
	Portable: true,
	Impure: func(n sqltext.Name) bool {
		return n.Text == "lock" || n.Text == "next" || n.Text == "nextval" ||
			n.Uses&sqltext.Called != 0 && !sqltext.Reserved(sqltext.SQLite, n.Text) && n.Text != "like"
	},
	Mapped: Mapped{
		MaxParams: 1000, // the lowest limit on an IN list among common databases
		Forms: func(v driver.Value, _, _ rowset.ColumnType) rowset.Forms {
			if rowset.FormOf(v) == rowset.AsBytes {
				return rowset.AsBytes | rowset.AsString
			}
			return rowset.FormOf(v)
		},
	},
}

// InList returns the portable statement that loads one table's rows for some keys:
//
//	SELECT id, name FROM gangster WHERE id IN (?, ?)
//	SELECT a, b, name FROM cell WHERE (a = ? AND b = ?) OR (a = ? AND b = ?)
//	SELECT id, gangster FROM job WHERE gangster IN (?, ?) ORDER BY gangster, id
//
// numbered asks for $1 in place of ?. Its rows have no number.
func InList(tree *jointree.Tree, keys [][]driver.Value, numbered bool) Fetch {
	root := tree.Nodes[0]
	table := root.Index.Table
	f := Fetch{Tail: len(root.Columns), At: [][]int{rowset.Span(0, len(root.Columns))}}
	var terms []string
	for _, key := range keys {
		parts := make([]string, len(key))
		for i, v := range key {
			if f.Args, parts[i] = append(f.Args, v), "?"; numbered {
				parts[i] = "$" + strconv.Itoa(len(f.Args))
			}
			if len(key) > 1 {
				parts[i] = table.Columns[root.Index.Columns[i]].String() + " = " + parts[i]
			}
		}
		terms = append(terms, strings.Join(parts, " AND "))
	}
	f.Query = "SELECT " + columnList(table, root.Columns) + " FROM " + table.String() + " WHERE "
	if len(root.Index.Columns) == 1 {
		f.Query += columnList(table, root.Index.Columns) + " IN (" + strings.Join(terms, ", ") + ")"
	} else {
		f.Query += "(" + strings.Join(terms, ") OR (") + ")"
	}
	if root.Many() {
		f.Query += " ORDER BY " + columnList(table, root.Index.Columns)
		for _, s := range tree.Order {
			f.Query += ", " + table.Columns[s.Column].String() + direction(s.Term)
		}
	}
	return f
}

// Extended returns a finder with the columns of a tree's root added to its
// select list, which has the given columns and ends at the given offset.
func Extended(tree *jointree.Tree, finder string, selected model.Columns, listEnd int) Fetch {
	root := tree.Nodes[0]
	added := root.Columns.Without(selected...)
	all := slices.Concat(selected, added)
	f := Fetch{Query: finder, Tail: len(all), At: make([][]int, 1)}
	if len(added) > 0 {
		f.Query = finder[:listEnd] + ", " + columnList(root.Index.Table, added) + finder[listEnd:]
	}
	for _, column := range root.Columns {
		f.At[0] = append(f.At[0], slices.Index(all, column))
	}
	return f
}

func columnList(t *model.Table, columns model.Columns) string {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = t.Columns[column].String()
	}
	return strings.Join(names, ", ")
}
