package dialect

import (
	"database/sql/driver"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// SQLite's default limits on a statement, and its former one on length.
const (
	sqliteMaxParams = 32766
	sqliteMaxArms   = 500
	sqliteMaxLength = 1_000_000
	// A WITH takes every table named before it, in any arm, for a level of nesting.
	sqliteMaxNesting = 990
)

func sqliteMaxKeys(l Lookup) int {
	// A compound select changes its columns' affinity as a subquery.
	if l.Compound {
		return 0
	}
	keys := sqliteMaxParams / len(l.Params)
	if sqliteJoins(l) || sqliteCounts(l) {
		return keys - len(l.Params)*len(l.Counts)
	}
	if slices.ContainsFunc(l.Names, func(n sqltext.Name) bool { return n.Text == "with" }) {
		keys = min(keys, sqliteMaxNesting/(1+l.Sources))
	}
	return min(keys, sqliteMaxArms, sqliteMaxLength/len(l.Body))
}

func sqliteJoins(l Lookup) bool { return l.PlainFrom != 0 && !l.Ordered && l.keysCompared() }

func sqliteCounts(l Lookup) bool { return l.Counts != nil && l.keysCompared() }

func sqliteBlock(b Block) (string, []driver.Value) {
	switch {
	case sqliteJoins(b.Lookup):
		return sqliteJoin(b)
	case sqliteCounts(b.Lookup):
		return sqliteCount(b)
	default:
		return sqliteUnion(b)
	}
}

// sqliteUnion repeats the lookup for each key, which is right for any shape.
// Placeholders are unnumbered, as SQLite takes quadratic time over others.
func sqliteUnion(b Block) (string, []driver.Value) {
	lookup := b.Rewrite(0, func(int) string { return "?" })
	var q []byte
	args := make([]driver.Value, 0, b.size()*len(b.Params))
	for key := range b.size() {
		if key > 0 {
			q = append(q, " UNION ALL "...)
		}
		q = fmt.Appendf(q, "SELECT *, %d FROM (%s)", key, lookup)
		for _, p := range b.Params {
			args = append(args, b.arg(key, p.Arg))
		}
	}
	return string(q), args
}

// sqliteJoin joins a table of keys to a lookup that only joins and filters.
// It is compiled once, not once for each key.
func sqliteJoin(b Block) (string, []driver.Value) {
	q, args := sqliteKeys(b)
	tables, args := sqliteForEachKey(b, b.PlainFrom+len("FROM"), args)
	return string(fmt.Appendf(q, `%s, "cmp:k"."cmp:n" FROM "cmp:k" CROSS JOIN %s`, b.Body[:b.PlainFrom], tables)), args
}

// sqliteCount makes a subquery of each count, which is also compiled only once.
func sqliteCount(b Block) (string, []driver.Value) {
	q, args := sqliteKeys(b)
	q = append(q, "SELECT "...)
	for _, c := range b.Counts {
		if !c.Constant {
			var rest string
			rest, args = sqliteForEachKey(b, b.ListEnd, args)
			c.Text = "(SELECT " + c.Text + " " + rest + ")"
		}
		q = fmt.Appendf(q, `%s AS "%s", `, c.Text, strings.ReplaceAll(c.Name, `"`, `""`))
	}
	return string(append(q, `"cmp:n" FROM "cmp:k"`...)), args
}

// sqliteKeys starts a block with its table of keys.
func sqliteKeys(b Block) ([]byte, []driver.Value) {
	q := fmt.Appendf(nil, "WITH %s AS (VALUES ", b.keyTable())
	args := make([]driver.Value, 0, b.size()*len(b.KeyArgs)+len(b.Params))
	for key := range b.size() {
		if key > 0 {
			q = append(q, ',')
		}
		q = strconv.AppendInt(append(q, '('), int64(key), 10)
		for _, arg := range b.KeyArgs {
			q = append(q, ",?"...)
			args = append(args, b.arg(key, arg))
		}
		q = append(q, ')')
	}
	return append(q, ") "...), args
}

// sqliteForEachKey returns the lookup from an offset on, with the columns of "cmp:k" for its keys. It adds to args.
func sqliteForEachKey(b Block, from int, args []driver.Value) (string, []driver.Value) {
	text := b.Rewrite(from, func(arg int) string {
		if slices.Contains(b.KeyArgs, arg) {
			// Like a placeholder, and unlike a column, a call has no collation or affinity.
			return fmt.Sprintf(` coalesce("cmp:k"."cmp:%d", NULL)`, arg)
		}
		args = append(args, b.Args[arg])
		return "?"
	})
	return text, args
}

var (
	sqliteRepeat      = regexp.MustCompile(`:\d+$`)
	sqlitePlaceholder = regexp.MustCompile(`[?$:@]\w*`)
)

// sqliteSameColumn allows for a subquery, which spells a column as the lookup
// does and not as the table does, and numbers names that repeat. An
// expression is named by its text, in which the block rewrote placeholders.
func sqliteSameColumn(direct, inBlock string) bool {
	if direct == inBlock {
		return true
	}
	spelling := func(name string) string {
		return strings.ToLower(sqlitePlaceholder.ReplaceAllString(sqliteRepeat.ReplaceAllString(name, ""), "?"))
	}
	direct, inBlock = spelling(direct), spelling(inBlock)
	if direct == "true" || direct == "false" {
		return strings.HasPrefix(inBlock, "column")
	}
	return inBlock == direct || inBlock == "rowid" || inBlock == "oid" || inBlock == "_rowid_"
}
