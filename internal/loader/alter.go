package loader

import (
	"database/sql/driver"
	"slices"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/jointree"
	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// On MySQL a block's rows may pass through a temporary table, which changes
// calculated values of a few types. A table's own columns come out as they are,
// but for dates with a zero in them.

// mayBeErased reports a row that a temporary table may have changed.
func mayBeErased(d *dialect.Dialect, row []driver.Value) bool {
	return d.MayBeErased != nil && slices.ContainsFunc(row, d.MayBeErased)
}

// mayAlter reports a statement with a calculated column that a temporary table could change.
func (t *transaction) mayAlter(st *statement, direct *rowset.Header) bool {
	d := t.shared.dialect
	if d.Alters == nil || !slices.ContainsFunc(direct.Types, d.Alters) {
		return false
	}
	s := sqltext.ParseSelect(d.Syntax, st.Statement)
	return s == nil || !t.catalog.Plain(st.Statement) ||
		slices.ContainsFunc(s.Tables, func(table sqltext.Table) bool { return table.Name.Text == "" }) ||
		slices.ContainsFunc(s.Items, func(item sqltext.Item) bool { return !item.Star && item.Name.Text == "" })
}

// mayAlterTree is the same for a described tree, whose tables may be views.
func (t *transaction) mayAlterTree(outline *statement, tree *jointree.Tree) bool {
	alters := t.shared.dialect.Alters
	if alters == nil || t.catalog.Plain(outline.Statement) {
		return false
	}
	return slices.ContainsFunc(tree.Nodes, func(n *jointree.Node) bool {
		described := t.catalog.Columns(n.Index.Table)
		return slices.ContainsFunc(n.Columns, func(column int) bool { return alters(described[column].Type) })
	})
}
