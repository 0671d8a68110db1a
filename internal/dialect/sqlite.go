package dialect

import (
	"strings"

	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// SQLite is SQLite 3.38 or later.
var SQLite = &Dialect{
	Syntax:             sqltext.SQLite,
	Packages:           []string{"modernc.org/sqlite", "github.com/mattn/go-sqlite3"},
	Mapped:             sqliteMapped,
	PreparesEachRun:    true,
	TypesVaryByRow:     true,
	ErrorMayRollBack:   true,
	LocksWholeDatabase: true,
	ElseUncommitted:    true,
	// With no round trip to save, compiling a copy for each key can cost
	// several times what a prepared lookup does.
	Slowdown:  16,
	LeastList: 8,
	AmpleList: 32,
	// A failed read leaves nothing to undo. A full disk, though, ends the whole transaction.
	Unguarded:     true,
	SnapshotQuery: "SELECT 'yes' FROM pragma_read_uncommitted WHERE NOT read_uncommitted",
	CatalogQuery:  sqliteCatalog,
	Impure:        sqliteImpure,
	MaxKeys:       sqliteMaxKeys,
	Block:         sqliteBlock,
	Shuffles:      sqliteJoins, // an automatic index sorts by every column
	SameColumn:    sqliteSameColumn,
}

// sqliteCatalog uses the numbers 1 and 2 for sqltext's Mentioned and Called.
// Flag 2048 is SQLITE_DETERMINISTIC, which aggregates never carry. Looking into
// an attached database would start its snapshot early, so with one attached
// no name can be vouched for.
const sqliteCatalog = `
WITH "cmp:names"(name) AS (SELECT value FROM json_each(?)),
"cmp:suspects"(name, uses, definition) AS (
	SELECT name, 1, CASE type WHEN 'view' THEN sql END
	FROM (SELECT * FROM main.sqlite_master UNION ALL SELECT * FROM temp.sqlite_master)
	WHERE type = 'view' OR type = 'table' AND NOT coalesce(rootpage, 0)
	UNION ALL
	SELECT name, 1, NULL FROM pragma_module_list WHERE name NOT IN ('json_each', 'json_tree')
	UNION ALL
	SELECT name, 2, NULL FROM pragma_function_list WHERE NOT builtin OR type = 's' AND NOT flags & 2048
	UNION ALL
	SELECT name, 1, NULL FROM "cmp:names" WHERE EXISTS (SELECT 1 FROM pragma_database_list WHERE seq > 1)
)
SELECT n.name, uses, definition FROM "cmp:suspects" s JOIN "cmp:names" n ON n.name = s.name COLLATE NOCASE`

// sqliteImpure lists what reads the clock, which SQLite does anew for each
// statement, and its own tables. Any argument of a date function may be 'now'.
func sqliteImpure(n sqltext.Name) bool {
	switch n.Text {
	case "current_date", "current_time", "current_timestamp":
		return true
	case "date", "time", "datetime", "julianday", "unixepoch", "strftime", "timediff":
		return n.Uses&sqltext.Called != 0
	default:
		return strings.HasPrefix(n.Text, "pragma_") || strings.HasPrefix(n.Text, "sqlite_")
	}
}
