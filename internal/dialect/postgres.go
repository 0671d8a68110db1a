package dialect

import (
	"database/sql/driver"
	"fmt"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// Postgres is PostgreSQL.
var Postgres = &Dialect{
	Syntax:               sqltext.Postgres,
	Packages:             []string{"github.com/lib/pq", "github.com/jackc/pgx/v5/stdlib"},
	Mapped:               postgresMapped,
	OneResultAtATime:     true,
	EndsIdleTransactions: true,
	SetsFormats:          sqltext.SetsFormats,
	Slowdown:             2,
	LeastList:            4,
	AmpleList:            4,
	SnapshotQuery: `SELECT 'yes' WHERE pg_catalog.current_setting('transaction_isolation')
		IN ('repeatable read', 'serializable')`,
	CatalogQuery: postgresCatalog,
	ScreenQuery:  postgresScreen,
	Impure:       postgresImpure,
	Clock:        strings.Fields(`now transaction_timestamp current_date current_time current_timestamp localtime localtimestamp`),
	// The search path names a session's temporary schema, if it has one.
	IdentityQuery: `SELECT ROW(current_user, session_user, pg_catalog.current_schemas(true), ARRAY(
		SELECT pg_catalog.current_setting(name) FROM pg_catalog.unnest('{TimeZone, DateStyle, IntervalStyle, extra_float_digits,
			bytea_output, client_encoding, lc_monetary, lc_numeric, lc_time, row_security, default_text_search_config,
			standard_conforming_strings, transform_null_equals}'::pg_catalog.text[]) name))::pg_catalog.text`,
	// pgx names a type in upper case, or by its OID if it does not know it.
	TypeQuery: `SELECT pg_catalog.format_type(oid, -1) FROM pg_catalog.pg_type
		WHERE $1::text IN (oid::text, upper(typname), upper(typnamespace::regnamespace || '.' || typname))
		ORDER BY pg_catalog.pg_type_is_visible(oid) DESC, oid LIMIT 1`,
	// The session's own time limit stands if it is the lower.
	LimitQuery: `SELECT timeout || ' ' || jit, pg_catalog.set_config('jit', 'off', true),
			pg_catalog.set_config('statement_timeout', coalesce(
				least(nullif(extract(epoch FROM timeout::interval) * 1000, 0), $1::int)::int, 0)::text, true)
		FROM pg_catalog.current_setting('statement_timeout') timeout, pg_catalog.current_setting('jit') jit`,
	RestoreQuery: `SELECT pg_catalog.set_config('statement_timeout', pg_catalog.split_part($1, ' ', 1), true),
		pg_catalog.set_config('jit', pg_catalog.split_part($1, ' ', 2), true)`,
	// The costs of a union's arms add up to where the JIT would compile each one.
	AlwaysLimit: func(l Lookup) bool { return !l.keysCompared() },
	MaxKeys:     postgresMaxKeys,
	Block:       postgresBlock,
	SameColumn:  func(direct, inBlock string) bool { return direct == inBlock },
	IsText: func(t rowset.ColumnType) bool {
		return t.DatabaseType != "BYTEA" && !strings.HasPrefix(t.DatabaseType, "JSON") && !strings.HasPrefix(t.DatabaseType, "_")
	},
}

const (
	postgresMaxParams = 65535
	postgresMinSlots  = 8
	// Planning a union takes more than linear time.
	postgresMaxArms = 512
)

func postgresMaxKeys(l Lookup) int {
	// Half, because a block rounds its size up.
	keys := postgresMaxParams / l.NumArgs / 2
	if !l.keysCompared() {
		return min(keys, postgresMaxArms)
	}
	return keys
}

// postgresBlock gives each key a parameter of its own, so that the driver
// encodes it just as it would have for the lookup. An array would need a
// copy of each driver's rules, unless its keys are whole numbers.
//
// A block is padded to a power of two, as pgx prepares and keeps each
// distinct text. Its last argument is the real number of keys.
func postgresBlock(b Block) (string, []driver.Value) {
	if len(b.KeyArgs) == 1 && b.keysCompared() && b.Ints != nil {
		keys := postgresUnnest(b.KeyArgs[0]+1, len(b.Args)+1)
		q := fmt.Sprintf(`WITH "cmp:types" AS (%s) SELECT "cmp:q".*, "cmp:n" FROM (%s) %s, LATERAL (%s) "cmp:q" LIMIT %d`,
			b.Body, keys, b.keyTable(), postgresForEachKey(b), b.MaxRows)
		return q, append(slices.Clip(b.Args), postgresArray(b.Ints))
	}
	slots := max(postgresMinSlots, 1<<bits.Len(uint(len(b.Keys))))
	args := append(make([]driver.Value, 0, len(b.Args)+slots*len(b.KeyArgs)), b.Args...)
	for key := 1; key < slots; key++ {
		for _, arg := range b.KeyArgs {
			args = append(args, b.arg(min(key, b.size()-1), arg))
		}
	}
	args = append(args, int64(b.size()))

	form := postgresUnion
	if b.keysCompared() {
		form = postgresLateral
	}
	return string(fmt.Appendf(form(b, slots, len(args)), " LIMIT %d", b.MaxRows)), args
}

// postgresParam returns the number of the parameter that holds an argument for a key.
func postgresParam(b Block, key, arg int) int {
	if i := slices.Index(b.KeyArgs, arg); i >= 0 && key > 0 {
		return len(b.Args) + (key-1)*len(b.KeyArgs) + i + 1
	}
	return arg + 1
}

// postgresLateral runs the lookup for each row of a table of keys:
//
//	WITH types AS (<lookup>)
//	SELECT q.*, k.n FROM (VALUES (0, $1), (1, $2), …) k(n, v),
//	LATERAL (<lookup, with k.v for $1>) q WHERE k.n < $count
//
// The unused CTE gives $1 the type that the lookup gives it, and VALUES
// passes that on to the other keys. Unless order is at stake the subquery is
// not fenced, so that the planner can scan an unindexed table just once.
func postgresLateral(b Block, slots, countParam int) []byte {
	q := fmt.Appendf(nil, `WITH "cmp:types" AS (%s) SELECT "cmp:q".*, "cmp:n" FROM (VALUES `, b.Body)
	for key := range slots {
		if key > 0 {
			q = append(q, ',')
		}
		q = strconv.AppendInt(append(q, '('), int64(key), 10)
		for _, arg := range b.KeyArgs {
			q = strconv.AppendInt(append(q, ",$"...), int64(postgresParam(b, key, arg)), 10)
		}
		q = append(q, ')')
	}
	return fmt.Appendf(q, `) %s, LATERAL (%s) "cmp:q" WHERE "cmp:n" < $%d`, b.keyTable(), postgresForEachKey(b), countParam)
}

// postgresUnnest returns the numbered keys in an array, which takes its type from another parameter.
func postgresUnnest(typed, array int) string {
	return fmt.Sprintf(`SELECT n - 1, v FROM pg_catalog.unnest(coalesce($%d, ARRAY[$%d])) WITH ORDINALITY k(v, n)`, array, typed)
}

// postgresForEachKey returns the lookup with the columns of "cmp:k" for its keys.
func postgresForEachKey(b Block) string {
	lookup := b.Rewrite(0, func(arg int) string {
		if slices.Contains(b.KeyArgs, arg) {
			return fmt.Sprintf(` ("cmp:k"."cmp:%d")`, arg)
		}
		return "$" + strconv.Itoa(arg+1)
	})
	if b.Ordered {
		lookup = `SELECT * FROM (` + lookup + `) "cmp:fenced" OFFSET 0`
	}
	return lookup
}

// postgresUnion repeats the lookup, so each copy is planned for its own key.
func postgresUnion(b Block, slots, countParam int) []byte {
	var q []byte
	for key := range slots {
		if key > 0 {
			q = append(q, " UNION ALL "...)
		}
		lookup := b.Rewrite(0, func(arg int) string { return "$" + strconv.Itoa(postgresParam(b, key, arg)) })
		q = fmt.Appendf(q, `(SELECT *, %[1]d FROM (%[2]s) "cmp:q" WHERE %[1]d < $%[3]d OFFSET 0)`, key, lookup, countParam)
	}
	return q
}
