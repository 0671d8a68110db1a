package dialect

import (
	"bytes"
	"database/sql/driver"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/cmpsql/cmpsql/internal/jointree"
	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

var mysqlMapped = Mapped{
	MaxParams:   mysqlMaxArms,
	Forms:       mysqlForms,
	Alike:       func(a, b rowset.ColumnType) bool { return mysqlFamily(a) == mysqlFamily(b) },
	CatalogName: func(t *model.Table) string { return t.Schema.Text + "." + t.Name.Text },
	// Its first part walks through all schemas, so it is cut short unless a table has one.
	KeysQuery: `SELECT name, json_arrayagg(column_name) FROM (
			SELECT concat(table_schema, '.', table_name) AS name, index_name, column_name
			FROM information_schema.statistics
			WHERE json_search(?, 'one', '_%.%') IS NOT NULL
			AND json_contains(?, json_quote(concat(table_schema, '.', table_name))) AND NOT non_unique
			UNION ALL
			SELECT concat('.', table_name), index_name, column_name FROM information_schema.statistics
			WHERE table_schema = database() AND json_contains(?, json_quote(concat('.', table_name))) AND NOT non_unique
		) keyed GROUP BY CAST(name AS binary), name, index_name`,
	SchemaQuery: "SELECT database() FROM dual WHERE ? IS NOT NULL",
	CollationsQuery: `SELECT column_name, collation_name FROM information_schema.columns
		WHERE table_schema = coalesce(nullif(?, ''), database()) AND table_name = ?`,
	operand: func(column string) string { return column },
}

// exactDigits is how many digits survive a comparison as DOUBLE, which is how
// MySQL may compare a number with a string.
const exactDigits = 15

// mysqlForms goes by types. Between unlike ones, MySQL converts both sides.
func mysqlForms(v driver.Value, from, to rowset.ColumnType) rowset.Forms {
	family := mysqlFamily(to)
	if rowset.FormOf(v) == 0 || family != mysqlFamily(from) {
		return 0
	}
	text, _ := v.([]byte)
	switch n, number := v.(int64); {
	case family == "INT" && number && len(strconv.FormatInt(n, 10)) > exactDigits:
		return rowset.AsInt
	case family == "INT" && number, family == "DECIMAL" && len(text) <= exactDigits:
		return rowset.AsInt | rowset.AsString | rowset.FormOf(v)
	case family != "TEXT" && family != "BLOB":
		return 0
	case family == "TEXT" && slices.ContainsFunc(text, func(c byte) bool { return c >= 0x80 }):
		return rowset.AsString // bytes may not be converted to the column's character set
	case to.DatabaseType == "CHAR" && bytes.ContainsAny(text, "-:."):
		return rowset.AsString // it may be a UUID or an address, whose bytes are not its text
	default:
		return rowset.AsString | rowset.AsBytes
	}
}

// mysqlKeyArray starts a statement with the numbered keys in a JSON array. Their column must be an integer.
const mysqlKeyArray = "WITH `cmp:k`(`cmp:n`, `cmp:0`) AS (SELECT CAST(n AS signed) - 1, v FROM " +
	"json_table(?, '$[*]' COLUMNS (n FOR ORDINALITY, v bigint PATH '$')) k) SELECT " + mysqlMark + " `cmp:n`"

// mysqlByKeys finds each key's rows with a lookup of its own. A table of keys
// would have a type and a collation, and so not compare as an argument does.
//
//	WITH k(n, id) AS (SELECT 0, id FROM job WHERE gangster = ? UNION ALL SELECT 1, …)
//	SELECT k.n, … FROM k JOIN job t0 ON t0.id <=> k.id LEFT JOIN …
func (d *Dialect) mysqlByKeys(tree *jointree.Tree, keys [][]driver.Value, maxRows int64) Fetch {
	root := tree.Nodes[0]
	var names, selected, rejoined []string
	for i, column := range root.Index.Table.Key {
		name := d.own(strconv.Itoa(i))
		names, selected = append(names, name), append(selected, d.column(root, column))
		rejoined = append(rejoined, selected[i]+" <=> "+name)
	}
	verb := "SELECT"
	if root.Index.Table.Entity == nil {
		verb += " DISTINCT" // a relation table may repeat a row
	}
	arm := strings.Join(selected, ", ") + " FROM " + d.table(root) + " WHERE " + d.matching(root, func(int) string { return "?" })
	q := fmt.Appendf(nil, "WITH `cmp:k`(`cmp:n`, %s) AS (", strings.Join(names, ", "))
	for key := range keys {
		if key > 0 {
			q = append(q, " UNION ALL "...)
		}
		q = fmt.Appendf(q, "%s %d, %s", verb, key, arm)
	}
	q = append(q, ") SELECT "+mysqlMark+" `cmp:n`"...)
	f := d.joinTree(q, tree, " JOIN "+d.table(root)+" ON "+strings.Join(rejoined, " AND "), true, maxRows)
	f.Args = slices.Concat(keys...)
	return f
}

// mysqlAroundFinder starts the statement of [Dialect.AroundFinder]. MariaDB's
// row_number does not keep to the order of its rows.
func mysqlAroundFinder(finder *sqltext.Statement) []byte {
	body := finder.Body
	if !finder.Limited {
		body += " LIMIT " + mysqlNoLimit
	}
	return fmt.Appendf(nil, "WITH `cmp:k` AS (SELECT `cmp:finder`.*, /*M! rownum() */ /*!80000 row_number() OVER () */ - 1 "+
		"AS `cmp:n` FROM (%s) `cmp:finder` LIMIT "+mysqlNoLimit+") SELECT "+mysqlMark+" `cmp:k`.*", body)
}
