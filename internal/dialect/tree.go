package dialect

import (
	"database/sql/driver"
	"fmt"
	"math/bits"
	"strconv"
	"strings"
	"time"

	"github.com/cmpsql/cmpsql/internal/jointree"
	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// Mapped is what a database needs for mapped entities.
type Mapped struct {
	// MaxParams is the most arguments that a statement may have.
	MaxParams int
	// AmpleList is as in [Dialect], and BlockTime about what the block for a shorter list
	// takes. Each is set if it is more than for a learned one.
	AmpleList int
	BlockTime time.Duration
	// Forms and Alike are as in [jointree.Source].
	Forms func(v driver.Value, from, to rowset.ColumnType) rowset.Forms
	Alike func(a, b rowset.ColumnType) bool
	// JoinsByLeftCollation reports that a = b may differ from b = a.
	JoinsByLeftCollation bool

	// CatalogName is how the two queries below name a table.
	CatalogName func(*model.Table) string
	// KeysQuery takes a JSON array of tables. It returns a row for each of
	// their unique indexes: the table, and a JSON array of its columns.
	KeysQuery string
	// SchemaQuery takes a table with no schema, and returns the one that it is found in.
	SchemaQuery string
	// CollationsQuery is set where a join changes how its columns are
	// described, and compares by either side's collation. It takes a schema,
	// or "", and a table. It returns each column's name and collation.
	CollationsQuery string

	// operand makes a column compare as an argument would.
	operand func(column string) string
	// typed reports that keys need a condition to take their types from, and
	// that few distinct texts should be sent.
	typed bool
}

// A Fetch is the statement for a tree. Its rows end with Tail columns of its
// own. Those start with the number of the key or of the finder's row, and
// then that of the branch if there are several.
type Fetch struct {
	Query string
	Args  []driver.Value
	Tail  int
	// At has, for each node, the places of its columns in the tail.
	At [][]int
}

// ColumnsAlias is the name of the table in [Dialect.ColumnsQuery].
const ColumnsAlias = namePrefix + "columns"

// ColumnsQuery returns a query with a table's columns and no rows. Unlike the
// catalog under a snapshot, it shows the table as a statement would find it.
func (d *Dialect) ColumnsQuery(t *model.Table) string {
	name := d.quote(sqltext.Ident{Text: ColumnsAlias})
	return "SELECT " + name + ".* FROM " + t.Spell(d.quote) + " " + name + " WHERE 1 = 0"
}

// Outline returns a query with every name that a tree's statement reads.
func (d *Dialect) Outline(tree *jointree.Tree) string {
	var columns, tables []string
	for _, n := range tree.Nodes {
		for _, column := range n.Index.Table.Columns {
			columns = append(columns, d.alias(n)+"."+d.quote(column))
		}
		tables = append(tables, d.table(n))
	}
	return "SELECT " + strings.Join(columns, ", ") + " FROM " + strings.Join(tables, ", ")
}

// ByKeys returns the statement that loads a tree for each of some keys:
//
//	WITH k(n, v) AS (VALUES (0, $1), (1, $2), …)
//	SELECT k.n, … FROM k JOIN gangster t0 ON t0.id = k.v LEFT JOIN …
//
// The database matches rows to keys, as Go's equality is not its own. ints, if
// set, are the same keys as whole numbers, which may travel as one argument.
func (d *Dialect) ByKeys(tree *jointree.Tree, keys [][]driver.Value, ints []int64, pageSize int, maxRows int64) Fetch {
	switch {
	case ints != nil:
		return d.byArray(tree, keys[0][0], ints, maxRows)
	case d.Syntax == sqltext.MySQL:
		return d.mysqlByKeys(tree, keys, maxRows)
	}
	var (
		root  = tree.Nodes[0]
		q     = []byte("WITH ")
		slots = len(keys)
		names []string
	)
	for i := range root.Index.Columns {
		names = append(names, `"cmp:`+strconv.Itoa(i)+`"`)
	}
	if d.Mapped.typed {
		// NULL keys find nothing, and pad a short window to one of few sizes.
		slots = max(slots, min(pageSize, 1<<bits.Len(uint(slots-1))))
		q = fmt.Appendf(q, `"cmp:types" AS (SELECT FROM %s WHERE %s), `, d.table(root),
			d.matching(root, func(i int) string { return "$" + strconv.Itoa(i+1) }))
	}
	q = fmt.Appendf(q, `"cmp:k"("cmp:n", %s) AS (VALUES `, strings.Join(names, ", "))
	args := make([]driver.Value, slots*len(names))
	for key := range slots {
		if key > 0 {
			q = append(q, ',')
		}
		if key < len(keys) {
			copy(args[key*len(names):], keys[key])
		}
		q = strconv.AppendInt(append(q, '('), int64(key), 10)
		for i := range names {
			if d.Mapped.typed {
				q = strconv.AppendInt(append(q, ",$"...), int64(key*len(names)+i+1), 10)
			} else {
				q = append(q, ",?"...)
			}
		}
		q = append(q, ')')
	}
	f := d.joinTree(append(q, `) SELECT "cmp:n"`...), tree, d.joinRoot(root, names), len(tree.Order) > 0, maxRows)
	f.Args = args
	return f
}

func (d *Dialect) byArray(tree *jointree.Tree, first driver.Value, keys []int64, maxRows int64) Fetch {
	root, array := tree.Nodes[0], postgresArray(keys)
	var (
		q    []byte
		args []driver.Value
		join = d.joinRoot(root, []string{d.own("0")})
	)
	asJSON := func() []driver.Value { return []driver.Value{"[" + array[1:len(array)-1] + "]"} }
	switch d.Syntax {
	case sqltext.MySQL:
		q, args = []byte(mysqlKeyArray), asJSON()
	case sqltext.SQLite:
		// Left inline, the array would be parsed again for each row of a table with no index.
		q, args = []byte(`WITH "cmp:k"("cmp:n", "cmp:0") AS MATERIALIZED (SELECT key, value FROM json_each(?)) SELECT "cmp:n"`), asJSON()
	default:
		q, args = fmt.Appendf(nil, `WITH "cmp:types" AS (SELECT FROM %s WHERE %s), "cmp:k"("cmp:n", "cmp:0") AS (%s) SELECT "cmp:n"`,
			d.table(root), d.matching(root, func(int) string { return "$1" }), postgresUnnest(1, 2)), []driver.Value{first, array}
		// This changes no row, and keeps a hash join from scanning the whole table.
		join += " AND " + d.matching(root, func(int) string { return "ANY($2)" })
	}
	sorted := len(tree.Order) > 0 || d.Syntax == sqltext.MySQL
	f := d.joinTree(q, tree, join, sorted, maxRows)
	f.Args = args
	return f
}

// AroundFinder returns the statement that loads a tree for each row of a
// finder, whose key has the given names. The finder's columns come first:
//
//	WITH f AS MATERIALIZED (<finder>), k AS (SELECT *, row_number() OVER () n FROM f)
//	SELECT k.*, … FROM k LEFT JOIN gangster t0 ON t0.id = k.id LEFT JOIN … ORDER BY n
//
// The finder is planned as if alone. With more columns it could use another
// index, and so give other rows for a LIMIT, or another order.
func (d *Dialect) AroundFinder(tree *jointree.Tree, finder *sqltext.Statement, key []sqltext.Ident, maxRows int64) Fetch {
	names := make([]string, len(key))
	for i, name := range key {
		names[i] = d.quote(name)
	}
	q := fmt.Appendf(nil, `WITH "cmp:finder" AS MATERIALIZED (%s), `+
		`"cmp:k" AS (SELECT *, row_number() OVER () - 1 AS "cmp:n" FROM "cmp:finder") SELECT "cmp:k".*`, finder.Body)
	if d.Syntax == sqltext.MySQL {
		q = mysqlAroundFinder(finder)
	}
	return d.joinTree(q, tree, " LEFT"+d.joinRoot(tree.Nodes[0], names), true, maxRows)
}

// joinRoot joins a tree's root to the columns of "cmp:k" that have its key.
func (d *Dialect) joinRoot(root *jointree.Node, key []string) string {
	return " JOIN " + d.table(root) + " ON " + d.matching(root, func(i int) string { return d.Mapped.operand(d.own("k") + "." + key[i]) })
}

// joinTree ends a statement whose select list has reached "cmp:n".
func (d *Dialect) joinTree(q []byte, tree *jointree.Tree, joinRoot string, sorted bool, maxRows int64) Fetch {
	f, from, order, b := Fetch{Tail: 1}, d.own("k"), d.own("n"), d.own("b")
	if tree.Branches > 1 {
		f.Tail, q, order = 2, append(q, ", "+b...), order+", "+b
		from += " CROSS JOIN (SELECT 0 AS " + b
		for branch := 1; branch < tree.Branches; branch++ {
			from += " UNION ALL SELECT " + strconv.Itoa(branch)
		}
		from += ") " + d.own("branches")
	}
	for _, n := range tree.Nodes {
		for _, column := range n.Columns {
			q = append(append(q, ", "...), d.column(n, column)...)
		}
		f.At, f.Tail = append(f.At, rowset.Span(f.Tail, len(n.Columns))), f.Tail+len(n.Columns)
	}
	q = append(append(q, " FROM "...), from+joinRoot...)
	for _, n := range tree.Nodes[1:] {
		q = fmt.Appendf(q, " LEFT JOIN %s ON %s", d.table(n), d.matching(n, func(i int) string {
			return d.Mapped.operand(d.column(n.Parent, n.From[i]))
		}))
		if n.First != n.Parent.First || n.Last != n.Parent.Last {
			q = fmt.Appendf(q, " AND %s BETWEEN %d AND %d", b, n.First, n.Last)
		}
	}
	for _, s := range tree.Order {
		order += ", " + d.column(s.Node, s.Column) + direction(s.Term)
	}
	if sorted {
		q = append(append(q, " ORDER BY "...), order...)
	}
	f.Query = string(fmt.Appendf(q, " LIMIT %d", maxRows))
	return f
}

func direction(t model.Term) string {
	if t.Descending {
		return " DESC"
	}
	return ""
}

// matching returns the condition that each column of a node's index equals its value.
func (d *Dialect) matching(n *jointree.Node, value func(i int) string) string {
	conditions := make([]string, len(n.Index.Columns))
	for i, column := range n.Index.Columns {
		conditions[i] = d.column(n, column) + " = " + value(i)
	}
	return strings.Join(conditions, " AND ")
}

func (d *Dialect) quote(name sqltext.Ident) string { return name.Quote(d.Syntax) }

// own returns one of the names that a block adds.
func (d *Dialect) own(name string) string { return d.quote(sqltext.Ident{Text: namePrefix + name}) }

func (d *Dialect) alias(n *jointree.Node) string { return d.own("t" + strconv.Itoa(n.Number)) }

func (d *Dialect) table(n *jointree.Node) string {
	return n.Index.Table.Spell(d.quote) + " " + d.alias(n)
}

func (d *Dialect) column(n *jointree.Node, column int) string {
	return d.alias(n) + "." + d.quote(n.Index.Table.Columns[column])
}
