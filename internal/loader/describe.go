package loader

import (
	"context"
	"database/sql/driver"

	"github.com/cmpsql/cmpsql/internal/catalog"
	"github.com/cmpsql/cmpsql/internal/jointree"
	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/rowset"
)

// MySQL describes a column as its statement has it: after a left join, any
// may be NULL. And two columns compare by one's collation, not always the one
// that a lookup would use. So each table is described apart.

// describe reports whether a tree's tables are described, and join as lookups would compare.
func (t *transaction) describe(ctx context.Context, tree *jointree.Tree) bool {
	if t.shared.dialect.Mapped.CollationsQuery == "" {
		return true
	}
	for _, n := range tree.Nodes {
		table := n.Index.Table
		if t.catalog.Columns(table) == nil && !t.askColumns(ctx, table) {
			return false
		}
		for i, from := range n.From {
			if t.catalog.Columns(n.Parent.Index.Table)[from].Collation != t.catalog.Columns(table)[n.Index.Columns[i]].Collation {
				return false
			}
		}
	}
	return true
}

func (t *transaction) askColumns(ctx context.Context, table *model.Table) bool {
	var header *rowset.Header
	d, collations := t.shared.dialect, make(map[string]string)
	if t.askDatabase(ctx, d.ColumnsQuery(table), nil, func(h *hiddenRows) error {
		header = rowset.HeaderOf(h.rows, len(h.values))
		return nil
	}) != nil {
		return false
	}
	if t.askDatabase(ctx, d.Mapped.CollationsQuery, []driver.Value{table.Schema.Text, table.Name.Text}, func(h *hiddenRows) error {
		return h.each(func(row []driver.Value) bool {
			collations[text(row[0])] = text(row[1])
			return true
		})
	}) != nil {
		return false
	}
	columns := make([]catalog.Column, len(header.Names))
	for i, name := range header.Names {
		columns[i] = catalog.Column{Name: name, Type: header.Types[i], Collation: collations[name]}
	}
	t.catalog.LearnColumns(table, columns)
	return true
}

// described returns each node's columns as its table has them. It returns nil
// if the result shows that a table has changed.
func (r *treeReader) described(rows driver.Rows, at [][]int) []*rowset.Header {
	var headers []*rowset.Header
	for _, n := range r.tree.Nodes {
		columns := r.tx.catalog.Columns(n.Index.Table)
		h := &rowset.Header{DriverScans: rowset.DriverScans(rows)}
		for i, column := range n.Columns {
			if columns == nil || !r.tx.shared.dialect.SameType(columns[column].Type, rowset.TypeOf(rows, at[n.Number][i])) {
				r.tx.catalog.ForgetTables()
				return nil
			}
			h.Names, h.Types = append(h.Names, columns[column].Name), append(h.Types, columns[column].Type)
		}
		headers = append(headers, h)
	}
	return headers
}
