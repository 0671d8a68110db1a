package dialect

import (
	"database/sql/driver"
	"math"
	"strings"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

var postgresMapped = Mapped{
	MaxParams: postgresMaxParams / 2, // as a block rounds its size up
	AmpleList: 6,
	Forms:     postgresForms,
	CatalogName: func(t *model.Table) string {
		return t.Spell(func(name sqltext.Ident) string { return name.Quote(sqltext.Postgres) })
	},
	// An index says nothing of the rows in tables that inherit from its own.
	KeysQuery: `SELECT name, pg_catalog.json_agg(attname)::pg_catalog.text
		FROM pg_catalog.json_array_elements_text($1::pg_catalog.text::pg_catalog.json) name
		JOIN pg_catalog.pg_class c ON c.oid = pg_catalog.to_regclass(name) AND (relkind = 'p' OR NOT relhassubclass)
		JOIN pg_catalog.pg_index ON indrelid = c.oid AND indisunique AND indisvalid AND indimmediate
			AND indpred IS NULL AND indexprs IS NULL
		JOIN pg_catalog.generate_series(0, 31) place ON place < indnkeyatts
		JOIN pg_catalog.pg_attribute ON attrelid = c.oid AND attnum = indkey[place]
		GROUP BY name, indexrelid HAVING pg_catalog.bool_and(attcollation = indcollation[place])`,
	SchemaQuery: `SELECT nspname FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace
		WHERE c.oid = pg_catalog.to_regclass($1::pg_catalog.text)`,
	operand: func(column string) string { return column },
	typed:   true,
}

var postgresIntegers = map[string]int64{"INT2": math.MaxInt16, "INT4": math.MaxInt32, "INT8": math.MaxInt64}

// postgresForms goes by types, since an argument takes that of its column:
// it is only between like types that a join compares as a lookup does.
func postgresForms(v driver.Value, from, to rowset.ColumnType) rowset.Forms {
	form := rowset.FormOf(v)
	if n, ok := v.(int64); ok {
		// A lookup by a number too large for its column is an error.
		if limit := postgresIntegers[to.DatabaseType]; limit > 0 && -limit <= n && n <= limit {
			return rowset.AsInt | rowset.AsString
		}
		return 0
	}
	kind := strings.Replace(to.DatabaseType, "VARCHAR", "TEXT", 1)
	if form == 0 || kind != strings.Replace(from.DatabaseType, "VARCHAR", "TEXT", 1) {
		return 0
	}
	switch {
	case kind == "BYTEA":
		return form
	case kind == "NUMERIC":
		return form | rowset.AsString | rowset.AsInt
	case kind == "TEXT", kind == "BPCHAR", kind == "UUID",
		strings.Trim(kind, "0123456789") == "": // the drivers have no name for citext or an enum
		return form | rowset.AsString
	default:
		return 0
	}
}
