package dialect

import (
	"database/sql/driver"
	"strings"
	"time"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/rowset"
)

var sqliteMapped = Mapped{
	MaxParams: sqliteMaxParams,
	BlockTime: 1200 * time.Microsecond,
	// In a column with no type, 5, '5' and x'35' are three keys.
	Forms:                func(v driver.Value, _, _ rowset.ColumnType) rowset.Forms { return rowset.FormOf(v) },
	Alike:                func(a, b rowset.ColumnType) bool { return sqliteAffinity(a) == sqliteAffinity(b) },
	JoinsByLeftCollation: true,
	CatalogName:          func(t *model.Table) string { return t.Name.Text },
	KeysQuery: `WITH "cmp:names"(name) AS (SELECT value FROM json_each(?))
		SELECT n.name, json_group_array(c.name) FROM "cmp:names" n, pragma_table_info(n.name) c WHERE c.pk GROUP BY n.name
		UNION ALL
		SELECT n.name, json_group_array(c.name) FROM "cmp:names" n, pragma_index_list(n.name) i, pragma_index_info(i.name) c
		WHERE i."unique" AND NOT i.partial GROUP BY n.name, i.name`,
	SchemaQuery: `SELECT schema FROM pragma_table_list(?) ORDER BY schema <> 'temp', schema <> 'main' LIMIT 1`,
	// Like a placeholder, and unlike a column, a call has no collation or affinity.
	operand: func(column string) string { return "coalesce(" + column + ", NULL)" },
}

// sqliteAffinity returns what a comparison turns values into, by SQLite's rules for declared types.
func sqliteAffinity(t rowset.ColumnType) string {
	has := func(part string) bool { return strings.Contains(strings.ToUpper(t.DatabaseType), part) }
	switch {
	case has("INT"):
		return "numeric"
	case has("CHAR"), has("CLOB"), has("TEXT"):
		return "text"
	case has("BLOB"), t.DatabaseType == "":
		return "none"
	default:
		return "numeric"
	}
}
