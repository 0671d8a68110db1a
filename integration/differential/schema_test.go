package differential

import (
	"fmt"
	"slices"
	"strings"
)

type column struct {
	name string
	kind *kind
	of   *table // whose key it holds a part of, if any
}

// A reference is a foreign key. No constraint declares it, so it may dangle.
type reference struct {
	name     string
	from, to *table
	columns  []*column
}

// A table has a key, references, and two columns that statements rely on:
// n, which writes change, and d, which is 0 in rows that make a lookup fail.
type table struct {
	name       string
	number     int
	size       int // rows at first
	columns    []*column
	key        []*column
	references []*reference
	link       bool // a relation table, whose key is its two references
	script     []string
}

type schema struct {
	engine engine
	tables []*table // all but the link
	link   *table   // may be nil
}

func newSchema(r dice, e engine) *schema {
	s := &schema{engine: e}
	largest := oneOf(r, 12, 12, 20, 20, 20, 90)
	for i := range r.between(2, 3) {
		t := &table{name: fmt.Sprint("t", i), number: i, size: r.between(6, largest)}
		t.key = []*column{{name: "id", kind: oneOf(r, keyKinds...), of: t}}
		if r.oneIn(4) {
			t.key = append(t.key, &column{name: "part", kind: oneOf(r, keyKinds...), of: t})
		}
		t.columns = append(slices.Clone(t.key), &column{name: "n", kind: integer}, &column{name: "d", kind: integer})
		for c := range r.between(1, 4) {
			t.columns = append(t.columns, &column{name: fmt.Sprint("c", c), kind: oneOf(r, payloadKinds...)})
		}
		s.tables = append(s.tables, t)
	}
	for i, t := range s.tables {
		t.refer("up", s.tables[max(i-1, 0)])
		if r.oneIn(2) {
			t.refer("side", oneOf(r, s.tables...))
		}
	}
	if r.oneIn(2) {
		s.link = &table{name: "link", size: largest, link: true}
		s.link.refer("a", oneOf(r, s.tables...))
		s.link.refer("b", oneOf(r, s.tables...))
		s.link.key = s.link.columns
	}
	for _, t := range s.all() {
		t.script = append(t.define(r, e), t.fill(r, e))
	}
	return s
}

func (s *schema) all() []*table {
	if s.link == nil {
		return s.tables
	}
	return append(slices.Clone(s.tables), s.link)
}

// referrers returns the references to a table, other than the link's.
func (s *schema) referrers(to *table) (found []*reference) {
	for _, t := range s.tables {
		for _, ref := range t.references {
			if ref.to == to {
				found = append(found, ref)
			}
		}
	}
	return found
}

func (t *table) refer(name string, to *table) {
	ref := &reference{name: name, from: t, to: to}
	for _, k := range to.key {
		ref.columns = append(ref.columns, &column{name: name + "_" + k.name, kind: k.kind, of: to})
	}
	t.columns, t.references = append(t.columns, ref.columns...), append(t.references, ref)
}

// keyOf returns the key of a row. No two tables have a value in common.
func (t *table) keyOf(row int) []any {
	base := 1000 * (t.number + 1)
	if len(t.key) == 1 {
		return []any{t.key[0].kind.value(base + row)}
	}
	return []any{t.key[0].kind.value(base + row/3), t.key[1].kind.value(base + 500 + row%3)}
}

// anyKey returns a key that may be absent, respelt or NULL.
func (t *table) anyKey(r dice) []any {
	key := t.keyOf(r.IntN(t.size + 1))
	for i, k := range t.key {
		if r.oneIn(9) {
			key[i] = nil
		} else if k.kind.twin != nil && r.oneIn(4) {
			key[i] = k.kind.twin(r, key[i].(string))
		}
	}
	return key
}

func (t *table) newRow(r dice, key []any) []any {
	row := append(slices.Clone(key), int64(r.IntN(6)), int64(min(r.IntN(10), 1)))
	for _, c := range t.columns[len(row):] {
		switch {
		case c.of != nil:
		case r.oneIn(5):
			row = append(row, nil)
		default:
			row = append(row, c.kind.value(r.IntN(50)))
		}
	}
	for _, ref := range t.references {
		row = append(row, ref.to.anyKey(r)...)
	}
	return row
}

func (t *table) define(r dice, e engine) []string {
	columns := mapped(t.columns, func(c *column) string { return c.name + " " + c.kind.types[e] })
	// Background work would make plans and locks differ between two runs.
	options := pick(e, " WITH (autovacuum_enabled = off)", " STATS_AUTO_RECALC = 0", oneOf(r, "", "", " WITHOUT ROWID"))
	script := []string{fmt.Sprintf("CREATE TABLE %s (%s, PRIMARY KEY (%s))%s",
		t.name, strings.Join(columns, ", "), list("", t.key), options)}
	for _, ref := range t.references {
		if r.oneIn(2) {
			script = append(script, fmt.Sprintf("CREATE INDEX %s_%s ON %[1]s (%[3]s)", t.name, ref.name, list("", ref.columns)))
		}
	}
	return script
}

func (t *table) fill(r dice, e engine) string {
	var rows []string
	for _, i := range r.Perm(t.size) {
		var row []any
		if t.link {
			a, b := t.references[0].to, t.references[1].to
			row = append(a.keyOf(r.IntN(a.size)), b.keyOf(r.IntN(b.size+1))...)
		} else {
			row = t.newRow(r, t.keyOf(i))
		}
		if values := tuple(e, row); !slices.Contains(rows, values) {
			rows = append(rows, values)
		}
	}
	return "INSERT INTO " + t.name + " VALUES\n  " + strings.Join(rows, ",\n  ")
}

// extras returns the views and functions. Those on the table visits write when they are read.
func (s *schema) extras() (create, drop []string) {
	create = []string{"CREATE TABLE visits (n integer)", "INSERT INTO visits VALUES (0)", "CREATE VIEW plain AS SELECT * FROM t0"}
	drop = []string{"DROP VIEW plain", "DROP TABLE visits"}
	if s.engine == sqlite {
		return create, drop
	}
	function := pick(s.engine,
		"CREATE FUNCTION %s() RETURNS integer LANGUAGE plpgsql AS 'BEGIN UPDATE %s SET n = n + 1; RETURN 1; END'",
		"CREATE FUNCTION %s() RETURNS integer BEGIN UPDATE %s SET n = n + 1; RETURN 1; END", "")
	return append(create, fmt.Sprintf(function, "visit", "visits"), fmt.Sprintf(function, "bump", "t0"),
			"CREATE VIEW visited AS SELECT t0.*, visit() AS seen FROM t0"),
		append([]string{"DROP VIEW visited", "DROP FUNCTION visit", "DROP FUNCTION bump"}, drop...)
}

func names(columns []*column) []string {
	return mapped(columns, func(c *column) string { return c.name })
}

// list writes columns, each after a prefix such as "p.".
func list(prefix string, columns []*column) string {
	return prefix + strings.Join(names(columns), ", "+prefix)
}

func tuple(e engine, row []any) string {
	return "(" + strings.Join(mapped(row, func(v any) string { return literal(e, v) }), ", ") + ")"
}
