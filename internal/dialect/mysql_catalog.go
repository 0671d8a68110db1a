package dialect

import "strings"

// Conditions on a schema. Only the first spares the server a walk through all of them.
const (
	mysqlAtHome   = "table_schema = database()"
	mysqlAnywhere = "(table_schema = database() OR table_schema NOT IN ('information_schema', 'performance_schema', 'mysql', 'sys'))"
)

// mysqlCatalog uses the numbers 1 and 2 for sqltext's Mentioned and Called.
// Only InnoDB's tables have snapshots. A view whose definition is withheld has
// an empty one, and so is impure. So is one with an ORDER BY, which a block
// would lose, as it would the padding of a ZEROFILL decimal. Conditions on the
// name alone keep MariaDB from opening every table. Functions, which are
// few, are always sought in all schemas.
func mysqlCatalog(where string) string {
	return strings.NewReplacer(
		"$named", "json_contains(?, json_quote(lower(table_name))) AND "+where,
		"$sound", "table_type = 'VIEW' OR table_type <> 'SEQUENCE' AND engine <=> 'InnoDB'",
	).Replace(`
SELECT CONVERT(lower(table_name) USING utf8mb4), IF($sound, 0, 1),
IF($sound, CONVERT(concat(table_schema, '.', table_name) USING utf8mb4), NULL) FROM information_schema.tables WHERE $named
UNION ALL
SELECT lower(table_name), 1, IF(view_definition LIKE '%order by %', NULL, CONVERT(view_definition USING utf8mb4))
FROM information_schema.views WHERE $named
UNION ALL
SELECT lower(table_name), 1, IF(column_type LIKE 'decimal%zerofill', NULL, generation_expression)
FROM information_schema.columns WHERE $named AND (extra LIKE '%VIRTUAL%' OR column_type LIKE 'decimal%zerofill')
UNION ALL
SELECT lower(routine_name), 2, NULL FROM information_schema.routines
WHERE routine_type = 'FUNCTION' AND json_contains(?, json_quote(lower(routine_name)))`)
}
