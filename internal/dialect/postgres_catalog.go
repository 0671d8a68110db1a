package dialect

import (
	"strings"

	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// postgresCatalog ignores schemas, so that its answer holds for any
// search_path and role. OIDs below 16384 are built in. The numbers 1, 2 and
// 4 are sqltext's Mentioned, Called and Selected.
const postgresCatalog = `
WITH names AS (
	SELECT name, name::pg_catalog.name AS id
	FROM pg_catalog.json_array_elements_text($1::pg_catalog.text::pg_catalog.json) name
), relations AS (
	SELECT name, c.oid, relkind, relrowsecurity, relhassubclass
	FROM names JOIN pg_catalog.pg_class c ON relname = id
	WHERE c.oid >= 16384 AND NOT pg_catalog.pg_is_other_temp_schema(relnamespace)
)
-- Views and row security run expressions that the statement does not show.
SELECT name, 1, pg_catalog.pg_get_viewdef(oid) FROM relations WHERE relkind = 'v'
UNION
SELECT name, 1, pg_catalog.pg_get_expr(polqual, polrelid)
FROM relations r JOIN pg_catalog.pg_policy ON polrelid = r.oid
WHERE relrowsecurity AND polcmd IN ('r', '*') AND polqual IS NOT NULL
UNION
-- So does a cast to a domain, or to an array of one.
SELECT name, 1, CASE WHEN b.typtype <> 'd' THEN coalesce(pg_catalog.pg_get_expr(conbin, 0), 'true') END
FROM names JOIN pg_catalog.pg_type a ON a.typname = id
JOIN pg_catalog.pg_type t ON t.oid = CASE a.typtype WHEN 'd' THEN a.oid ELSE a.typelem END AND t.typtype = 'd'
JOIN pg_catalog.pg_type b ON b.oid = t.typbasetype
LEFT JOIN pg_catalog.pg_constraint ON contypid = t.oid
UNION
-- These are pure, but could fail a block where its lookups would succeed. Any definition says so.
SELECT name, 1, '0' FROM relations r
WHERE relhassubclass OR pg_catalog.current_setting('statement_timeout') <> '0'
OR pg_catalog.current_setting('server_encoding') <> pg_catalog.current_setting('client_encoding')
OR EXISTS (SELECT FROM pg_catalog.pg_attribute WHERE attrelid = r.oid AND attgenerated = 'v')
UNION
-- Sequences and foreign tables change outside the transaction's snapshot.
SELECT name, 1, NULL FROM relations
WHERE relkind IN ('S', 'f') OR relhassubclass AND EXISTS (
	SELECT FROM pg_catalog.pg_foreign_table JOIN pg_catalog.pg_inherits ON inhrelid = ftrelid)
UNION
-- A user's function can write whatever volatility it declares.
SELECT name, CASE WHEN p.oid >= 16384 AND t.typtype IN ('c', 'p') THEN 6 ELSE 2 END, NULL
FROM names JOIN pg_catalog.pg_proc p ON proname = id
LEFT JOIN pg_catalog.pg_type t ON t.oid = proargtypes[0]
WHERE provolatile = 'v' OR p.oid >= 16384 AND NOT (provolatile = 'i' AND EXISTS (
	SELECT FROM pg_catalog.pg_depend
	WHERE classid = 'pg_catalog.pg_proc'::pg_catalog.regclass AND objid = p.oid AND deptype = 'e'))
UNION
-- Operators and casts call functions too. Comparisons, implicit casts and those to JSON need not be spelt out.
SELECT name, 1, NULL FROM names, pg_catalog.pg_operator o JOIN pg_catalog.pg_proc p ON p.oid = oprcode
WHERE o.oid >= 16384 AND provolatile = 'v'
AND (oprname = id OR oprname IN ('=', '<>', '<', '<=', '>', '>=', '~~', '~~*', '!~~', '!~~*'))
UNION
SELECT name, 1, NULL FROM names, pg_catalog.pg_cast c JOIN pg_catalog.pg_proc p ON p.oid = castfunc
WHERE c.oid >= 16384 AND provolatile = 'v' AND (castcontext = 'i' OR name IN ('::', 'cast') OR name LIKE '%json%')
UNION
-- A driver that writes arguments into the text leaves a block's keys without their type.
SELECT name, 1, NULL FROM names
WHERE pg_catalog.strpos(pg_catalog.current_query(), '$' || '1::pg_catalog.text') = 0`

// postgresScreen has a looser condition for each part of postgresCatalog.
const postgresScreen = `
SELECT 'yes' FROM pg_catalog.json_array_elements_text($1::pg_catalog.text::pg_catalog.json) name
WHERE EXISTS (SELECT FROM pg_catalog.pg_class c WHERE relname = name::pg_catalog.name AND oid >= 16384 AND (
	relkind <> 'r' OR relrowsecurity OR relhassubclass
	OR EXISTS (SELECT FROM pg_catalog.pg_attribute WHERE attrelid = c.oid AND attgenerated = 'v' OFFSET 0)) OFFSET 0)
OR EXISTS (SELECT FROM pg_catalog.pg_type WHERE typname = name::pg_catalog.name AND (typtype = 'd' OR typelem >= 16384) OFFSET 0)
OR EXISTS (SELECT FROM pg_catalog.pg_proc WHERE proname = name::pg_catalog.name AND (provolatile = 'v' OR oid >= 16384) OFFSET 0)
OR EXISTS (SELECT FROM pg_catalog.pg_proc WHERE provolatile = 'v' AND oid = ANY(ARRAY(
	SELECT oprcode::pg_catalog.oid FROM pg_catalog.pg_operator WHERE oid >= 16384
	UNION ALL SELECT castfunc FROM pg_catalog.pg_cast WHERE oid >= 16384)))
OR pg_catalog.current_setting('statement_timeout') <> '0'
OR pg_catalog.current_setting('server_encoding') <> pg_catalog.current_setting('client_encoding')
OR pg_catalog.strpos(pg_catalog.current_query(), '$' || '1::pg_catalog.text') = 0`

// postgresImpure lists what PostgreSQL calls stable, or has no catalog entry
// for, and yet varies within a snapshot or acts.
func postgresImpure(n sqltext.Name) bool {
	switch n.Text {
	case "pg_catalog", "pg_typeof":
		return false
	case "information_schema", "tablesample", "xmax":
		return true
	}
	if strings.HasPrefix(n.Text, "pg_") {
		return true
	}
	return n.Uses&sqltext.Called != 0 && (n.Text == "statement_timestamp" || n.Text == "mxid_age" ||
		strings.HasPrefix(n.Text, "txid_") || strings.HasSuffix(n.Text, "_privilege") ||
		strings.Contains(n.Text, "_to_xml"))
}
