package integration

import (
	"database/sql"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql/internal/spy"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// A walk is a program. It makes the same choices for as long as it gets the same answers.
type walk struct {
	dice
	*session
	world    *world
	spy      *spy.Connector
	prepared map[string]*sql.Stmt
	left     int // queries

	want    []string // what the oracle saw, unless this is the oracle
	checked int
	sent    spy.Log
	served  int
}

func (w *world) newWalk(s *session, n uint64, c *client) *walk {
	return &walk{
		dice: dice{rand.New(rand.NewPCG(w.seed, 1+n))}, session: s, world: w, spy: c.spy,
		prepared: make(map[string]*sql.Stmt), left: 120,
	}
}

func (k *walk) run() {
	k.exec("SAVEPOINT mark")
	for k.left > 0 {
		t := oneOf(k.dice, k.world.tables...)
		finder, visit := oneOf(k.dice, t.finders...), k.visitor(t, 2)
		switch ctx := k.ctx; k.IntN(6) {
		case 0:
			if k.left--; k.world.isSQLite() { // the other bare drivers have one result at a time
				k.whileOpen(finder, func(row []any) { visit(row[:len(t.key)]) })
			}
			continue
		case 1:
			k.ctx = loadgroups.WithReadAhead(ctx, k.readAhead(t))
			k.ask(finder)
			k.ctx = ctx
		}
		rows := k.ask(finder)
		if k.oneIn(5) && len(rows) > 0 {
			rows = someOf(k.dice, slices.Concat(rows, rows))
		}
		for _, row := range rows {
			if visit(row[:len(t.key)]); k.oneIn(15) {
				k.disturb()
			}
		}
	}
}

// ask runs a query, and stops the test at the first difference.
func (k *walk) ask(query string, args ...any) (rows [][]any) {
	k.left--
	k.note("%s %#v", query, args)
	k.sent = append(k.sent, k.spy.Take().Statements()...)
	from := len(k.seen) - 1
	if k.prepared[query] == nil && k.oneIn(20) {
		// The query shows any error.
		k.prepared[query], _ = k.tx.PrepareContext(k.ctx, k.sql(query)) //nolint:sqlclosecheck // the transaction closes it
	}
	if stmt := k.prepared[query]; stmt != nil {
		_, args = spell(k.driver, query, args)
		rows = k.read(stmt.QueryContext(k.ctx, args...))
	} else {
		rows = k.query(query, args...)
	}
	sent := k.spy.Take().Statements()
	if k.sent = append(k.sent, sent...); len(sent) == 0 {
		k.served++
	}
	failed := strings.HasPrefix(k.seen[len(k.seen)-1], "error")
	if k.note("end"); k.want != nil && !slices.Equal(k.seen[k.checked:], k.want[k.checked:min(len(k.seen), len(k.want))]) {
		end := from + slices.Index(k.want[min(from, len(k.want)):], "end") + 1
		require.Equal(k.tb, k.want[k.checked:min(end, len(k.want))], k.seen[k.checked:], k.seen[from])
	}
	if k.checked = len(k.seen); failed && k.world.isPostgres() {
		k.exec("ROLLBACK TO mark")
	}
	return rows
}

func (k *walk) disturb() {
	t := oneOf(k.dice, k.world.tables...)
	switch k.IntN(6) {
	case 0:
		k.exec("SAVEPOINT mark")
	case 1:
		k.exec("ROLLBACK TO mark")
	case 2:
		k.ask("SELECT nothing_there FROM " + t.name)
	case 3:
		k.exec("DELETE FROM " + t.name + " WHERE n = 2")
	case 4:
		k.exec("UPDATE " + t.name + " SET " + oneOf(k.dice, t.others...) + " = NULL WHERE n = 1")
	default:
		k.ask(k.world.returning("UPDATE "+t.name+" SET n = n + 1", "1"))
	}
}

// visitor returns the body of a loop over t's keys.
func (k *walk) visitor(t *randomTable, depth int) func(key []any) {
	var steps []func(key []any)
	for range 1 + k.IntN(3) {
		query, next := k.load(t), func([]any) {}
		if depth > 0 && len(t.roles) > 0 && !k.oneIn(3) {
			role := oneOf(k.dice, t.roles...)
			visit := k.visitor(role.target, depth-1)
			query, next = k.navigation(t, role), func(row []any) { visit(row[:len(role.target.key)]) }
		}
		steps = append(steps, func(key []any) {
			for _, row := range k.ask(query, k.arguments(key)...) {
				next(row)
			}
		})
	}
	return func(key []any) {
		for _, step := range steps {
			if k.left > 0 && !k.oneIn(12) {
				step(key)
			}
		}
	}
}

// arguments now and then passes a key in another form than it came in.
func (k *walk) arguments(key []any) []any {
	args := slices.Clone(key)
	if i := k.IntN(len(args)); k.oneIn(8) {
		switch v := args[i].(type) {
		case int64:
			args[i] = oneOf[any](k.dice, strconv.FormatInt(v, 10), float64(v), v+1, v<<32)
		case string:
			args[i] = oneOf[any](k.dice, []byte(v), strings.ToUpper(v), v+" ")
		case []byte:
			args[i] = string(v)
		}
	}
	return args
}

func qualify(alias string, columns []string) (qualified []string) {
	for _, column := range columns {
		qualified = append(qualified, alias+"."+column)
	}
	return qualified
}

// equal pairs columns, with either on the left.
func (k *walk) equal(left, right []string) string {
	if k.oneIn(3) {
		left, right = right, left
	}
	if len(left) > 1 && k.oneIn(4) {
		return "(" + commas(left) + ") = (" + commas(right) + ")"
	}
	var conditions []string
	for i := range left {
		conditions = append(conditions, left[i]+" = "+right[i])
	}
	return strings.Join(conditions, " AND ")
}

func (k *walk) where(alias string, columns []string) string {
	if len(columns) == 1 && k.oneIn(8) {
		return " WHERE " + alias + "." + columns[0] + " IN ($1)"
	}
	return " WHERE " + k.equal(qualify(alias, columns), []string{"$1", "$2"}[:len(columns)])
}

func (k *walk) table(t *randomTable) string {
	return oneOf(k.dice, t.name, t.name, strings.ToUpper(t.name), k.world.quoted(`"`+t.name+`"`), k.world.schema()+"."+t.name)
}

// items returns a select list for the alias t that starts with the given columns.
func (k *walk) items(t *randomTable, first []string) string {
	items := qualify("t", first)
	for _, column := range someOf(k.dice, t.others) {
		items = append(items, fmt.Sprintf(oneOf(k.dice, "t.%s", "t.%s", k.world.quoted(`t."%s"`), "(t.%s)", "t.%s AS Other"), column))
		if k.oneIn(2) {
			break
		}
	}
	if k.oneIn(8) {
		items = append(qualify("t", first), "t.*")
	}
	return "SELECT " + oneOf(k.dice, commas(items), commas(items), strings.ReplaceAll(commas(items), "t.n", "T.N"))
}

func (k *walk) load(t *randomTable) string {
	return k.items(t, nil) + " FROM " + k.table(t) + " t" + k.where("t", t.key) + oneOf(k.dice, "", "", "", " LIMIT 1", " ORDER BY n")
}

// navigation returns a query whose rows start with the target's key.
func (k *walk) navigation(owner *randomTable, r *randomRole) string {
	key := qualify("t", r.target.key)
	order := " ORDER BY " + oneOf(k.dice, "", "", "t.n, ", "t.s DESC, ") + commas(key) + oneOf(k.dice, "", "", " DESC")
	items, target := k.items(r.target, r.target.key), k.table(r.target)+" t"
	if r.ForeignKey == nil {
		return items + " FROM " + target + k.where("t", r.InverseKey) + order
	}
	link, where, foreign := r.Table+" l", k.where("l", r.InverseKey), qualify("l", r.ForeignKey)
	if r.Table == "" {
		link, where = k.table(owner)+" l", k.where("l", owner.key)
	}
	subquery := "SELECT " + commas(foreign) + " FROM " + link + where
	switch k.IntN(6) {
	case 0:
		return items + " FROM " + link + " JOIN " + target + " ON " + k.equal(key, foreign) + where + order
	case 1:
		return items + " FROM " + target + ", " + link + where + " AND " + k.equal(key, foreign) + order
	case 2:
		return items + " FROM " + target + " WHERE (" + commas(key) + ") IN (" + subquery + ")" + order
	case 3:
		if r.Table == "" {
			return items + " FROM " + target + " WHERE (" + commas(key) + ") = (" + subquery + ")" + order
		}
		return items + " FROM " + target + " INNER JOIN " + link + " ON " + k.equal(key, foreign) + where + order
	default:
		// Links that are equal but spelt differently have no order.
		if r.Table != "" && slices.ContainsFunc(r.target.kinds, func(kind keyKind) bool { return len(kind.spellings) > 1 }) {
			return items + " FROM " + link + " JOIN " + target + " ON " + k.equal(key, foreign) + where + order
		}
		return subquery + " ORDER BY " + commas(foreign)
	}
}
