package integration

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/cmpsql/cmpsql/loadgroups"
)

// A keyKind is a type of key column.
type keyKind struct {
	// types has the key's own first, then others that a foreign key may have.
	types []string
	// spellings format a number as a literal. The database may take them for equal, or not.
	spellings []string
}

var (
	postgresKeyKinds = []keyKind{
		{[]string{"integer", "bigint", "smallint", "numeric"}, []string{"%d"}},
		{[]string{"bigint", "integer"}, []string{"%d"}},
		{[]string{"text", "varchar(9)", "char(4)", "citext"}, []string{"'k%d'", "'K%d'", "'k%d '"}},
		{[]string{"char(4)", "char(6)", "text"}, []string{"'k%d'", "'k%d '"}},
		{[]string{"citext", "text"}, []string{"'k%d'", "'K%d'"}},
		{[]string{"uuid"}, []string{"'abcdef00-0000-0000-0000-%012d'"}},
		{[]string{"numeric", "numeric(6, 2)", "integer"}, []string{"%d", "%d.0"}},
		{[]string{"bytea"}, []string{"'k%d'"}},
		{[]string{"date"}, []string{"'2001-01-%02d'"}},
	}
	mysqlKeyKinds = []keyKind{
		{[]string{"integer", "bigint", "smallint unsigned", "decimal(6)", "varchar(9)"}, []string{"%d"}},
		{[]string{"varchar(9)", "char(9)", "varchar(9) COLLATE utf8mb4_bin", "varbinary(9)"}, []string{"'k%d'", "'K%d'", "'k%d '"}},
		{[]string{"varchar(9) COLLATE latin1_bin", "varchar(9) COLLATE latin1_swedish_ci", "varchar(9)"}, []string{"'é%d'", "'É%d'"}},
		{[]string{"varchar(9) COLLATE utf8mb4_unicode_ci", "varchar(9)"}, []string{"'é%d'", "'E%d'"}},
		{[]string{"varchar(9)", "integer"}, []string{"'%d'", "'0%d'"}},
		{[]string{"decimal(6, 2)", "decimal(6)", "integer"}, []string{"%d"}},
		{[]string{"binary(4)", "varbinary(4)"}, []string{"'k%d'"}},
		{[]string{"date"}, []string{"'2001-01-%02d'"}},
	}
	sqliteKeyKinds = []keyKind{
		{[]string{"integer"}, []string{"%d"}},
		{[]string{"int", "text", "", "real"}, []string{"%d", "'%d'", "'0%d'"}},
		{[]string{"text", "text COLLATE NOCASE", "text COLLATE RTRIM"}, []string{"'k%d'", "'K%d'", "'k%d '"}},
		{[]string{"text COLLATE NOCASE", "text"}, []string{"'k%d'", "'K%d'"}},
		{[]string{"text", "integer", ""}, []string{"'%d'", "%d", "'0%d'"}},
		{[]string{"", "integer", "text"}, []string{"%d", "'%d'", "%d.0", "CAST('%d' AS blob)"}},
		{[]string{"blob"}, []string{"CAST('k%d' AS blob)", "'k%d'"}},
	}
)

// A world is some tables and their mapping.
type world struct {
	dice
	*database
	seed   uint64
	tables []*randomTable
	script []string
	spec   loadgroups.Spec
}

type randomTable struct {
	name        string
	key, others []string
	kinds       []keyKind // of the key
	roles       []*randomRole
	finders     []string
	definitions []string
	values      []func(row int) string // each gives the literals of some columns
}

type randomRole struct {
	loadgroups.Relationship
	target   *randomTable
	declared bool
}

// mostRows is in a table. Foreign keys go a little further, and so dangle.
const mostRows = 10

func newWorld(d *database, seed uint64) *world {
	w := &world{dice: dice{rand.New(rand.NewPCG(seed, 0))}, database: d, seed: seed}
	for i := range 1 + w.IntN(3) {
		w.addTable(fmt.Sprintf("s%d_t%d", seed, i))
	}
	for i := range 1 + w.IntN(4) {
		w.relate("r"+strconv.Itoa(i), oneOf(w.dice, w.tables...), oneOf(w.dice, w.tables...))
	}
	for _, t := range w.tables {
		if w.oneIn(5) {
			t.definitions, t.values = append(t.definitions, "unmapped integer"), append(t.values, strconv.Itoa)
		}
		w.create(t.name, append(t.definitions, "PRIMARY KEY ("+commas(t.key)+")"), oneOf(w.dice, 1, 6, mostRows, 2*mostRows), t.values...)
		w.spec.Entities = append(w.spec.Entities, w.entity(t))
	}
	return w
}

func commas(all []string) string { return strings.Join(all, ", ") }

func (w *world) create(table string, definitions []string, rows int, values ...func(row int) string) {
	var tuples []string
	for _, row := range w.Perm(rows) {
		var tuple []string
		for _, value := range values {
			tuple = append(tuple, value(row%mostRows))
		}
		tuples = append(tuples, "("+commas(tuple)+")")
	}
	w.script = append(w.script, "CREATE TABLE "+table+" ("+commas(definitions)+")",
		w.sql("INSERT INTO "+table+" VALUES "+commas(tuples)+" ON CONFLICT DO NOTHING"))
}

func (w *world) addTable(name string) {
	t, kinds := &randomTable{name: name, others: []string{"n", "s", "v"}}, sqliteKeyKinds
	if w.isPostgres() {
		kinds = postgresKeyKinds
	} else if w.isMySQL() {
		kinds = mysqlKeyKinds
	}
	if len(w.tables) > 0 && w.oneIn(3) {
		t.kinds = w.tables[0].kinds // so that they can share a key
	} else {
		for range oneOf(w.dice, 1, 1, 2) {
			t.kinds = append(t.kinds, oneOf(w.dice, kinds[0], oneOf(w.dice, kinds...), oneOf(w.dice, kinds...)))
		}
	}
	for i, kind := range t.kinds {
		t.key = append(t.key, "k"+strconv.Itoa(i))
		t.definitions = append(t.definitions, t.key[i]+" "+kind.types[0]+" NOT NULL")
	}
	other := oneOf(w.dice, [2]string{"", "float"}, [2]string{"timestamp", "enum('1', '2.5', '7')"}, [2]string{"boolean", "text"})
	t.definitions = append(t.definitions, "n integer", "s varchar(20)", "v "+w.pick("numeric(8, 2)", other[0], other[1]))
	t.values = append(t.values, func(row int) string { return commas(w.literals(t, row)) }, func(int) string {
		return commas([]string{
			oneOf(w.dice, "NULL", "1", "2", "-3"), oneOf(w.dice, "NULL", "''", "'a'", "'B'", "'k1'"),
			oneOf(w.dice, "NULL", "1", "2.5", w.pick("0", "x'00'", "1.23456789"), w.pick("7", "'2001-02-03 04:05:06'", "'7'")),
		})
	})
	w.tables = append(w.tables, t)
}

// literals spells the key of a row, which need not exist.
func (w *world) literals(t *randomTable, row int) (literals []string) {
	numbers := []int{row}
	if len(t.key) == 2 {
		numbers = []int{row / 3, row % 3}
	}
	for i, kind := range t.kinds {
		spelling := kind.spellings[0]
		if w.oneIn(4) {
			spelling = oneOf(w.dice, kind.spellings...)
		}
		literals = append(literals, fmt.Sprintf(spelling, 1+numbers[i]))
	}
	return literals
}

// foreignKey makes columns that refer to t.
func (w *world) foreignKey(prefix string, t *randomTable) (columns, definitions []string, value func(int) string) {
	for i, kind := range t.kinds {
		columns = append(columns, prefix+"_"+t.key[i])
		definitions = append(definitions, columns[i]+" "+oneOf(w.dice, kind.types[0], oneOf(w.dice, kind.types...)))
	}
	return columns, definitions, func(int) string {
		literals := w.literals(t, w.IntN(oneOf(w.dice, 3, mostRows+2)))
		if w.oneIn(6) {
			literals[w.IntN(len(literals))] = "NULL"
		}
		return commas(literals)
	}
}

func (w *world) relate(name string, owner, target *randomTable) {
	there := loadgroups.Relationship{Name: name, To: target.name}
	back := loadgroups.Relationship{Name: name + "_back", To: owner.name, Many: true}
	switch {
	case owner != target && &owner.kinds[0] == &target.kinds[0] && w.oneIn(2):
		there.ForeignKey, back.Many = owner.key, false
	case len(owner.key) == 2 && len(target.key) == 1 && owner.kinds[0].types[0] == target.kinds[0].types[0] && w.oneIn(2):
		there.ForeignKey = owner.key[:1] // as an order's lines have
	case w.oneIn(3):
		in, inDefinitions, inValue := w.foreignKey("a", owner)
		out, outDefinitions, outValue := w.foreignKey("b", target)
		there.Table, there.Many, there.InverseKey, there.ForeignKey = fmt.Sprintf("s%d_%s", w.seed, name), true, in, out
		definitions := slices.Concat(inDefinitions, outDefinitions)
		if w.oneIn(2) {
			definitions = append(definitions, "UNIQUE ("+commas(slices.Concat(in, out))+")")
		}
		w.create(there.Table, definitions, 25, inValue, outValue)
	default:
		columns, definitions, value := w.foreignKey(name, target)
		owner.others, owner.definitions = append(owner.others, columns...), append(owner.definitions, definitions...)
		owner.values = append(owner.values, value)
		there.ForeignKey, back.Many = columns, !w.oneIn(4) // one-to-one, which the rows need not respect
	}
	back.Table, back.ForeignKey, back.InverseKey = there.Table, there.InverseKey, there.ForeignKey
	sides := w.IntN(4)
	owner.roles = append(owner.roles, &randomRole{there, target, sides != 0})
	target.roles = append(target.roles, &randomRole{back, owner, sides != 1})
}

func (w *world) entity(t *randomTable) loadgroups.Entity {
	e := loadgroups.Entity{
		Name: t.name, Key: t.key, Fields: fields(append(slices.Clone(t.key), "n", "s", "v")...),
		Groups:     map[string][]string{"one": someOf(w.dice, t.others[:3]), "two": someOf(w.dice, t.others[:3])},
		EagerGroup: w.group(), LazyGroups: someOf(w.dice, []string{"one", "two"})[1:],
		ReadAhead: w.readAhead(t), ListCacheMax: oneOf(w.dice, 0, 0, 0, 0, 1, loadgroups.NoLists),
	}
	for _, r := range t.roles {
		if r.declared {
			r.ReadAhead = w.readAhead(r.target)
			e.Relationships = append(e.Relationships, r.Relationship)
		}
	}
	key := commas(t.key)
	t.finders = []string{
		"SELECT " + key + " FROM " + t.name + " ORDER BY " + key,
		"SELECT " + key + ", S FROM " + t.name + " WHERE n > 0 ORDER BY n DESC, " + key,
		"SELECT * FROM " + t.name + " ORDER BY " + key + " LIMIT 5 OFFSET 1",
		"SELECT DISTINCT " + key + ", v AS \"Value\" FROM " + t.name + " ORDER BY " + key + " DESC",
		"SELECT " + commas(qualify("x", t.key)) + " FROM " + t.name + " x, (SELECT 1 UNION SELECT 2) y ORDER BY " + key,
	}
	for i, query := range someOf(w.dice, t.finders) {
		e.Finders = append(e.Finders, loadgroups.Finder{Name: strconv.Itoa(i), SQL: query, ReadAhead: w.readAhead(t)})
	}
	return e
}

func (r dice) group() string { return oneOf(r, "", loadgroups.All, loadgroups.KeyOnly, "one", "two") }

func (r dice) readAhead(t *randomTable) loadgroups.ReadAhead {
	settings := loadgroups.ReadAhead{
		Strategy: oneOf(r, "", "", loadgroups.OnLoad, loadgroups.OnLoad, loadgroups.OnFind, loadgroups.OnFind, loadgroups.OnFind, loadgroups.None),
		PageSize: oneOf(r, 0, 0, 1, 2, 3, 7), Group: r.group(),
	}
	if settings.Strategy == loadgroups.OnFind {
		settings.Joins = r.joins(t, r.IntN(4))
	}
	return settings
}

func (r dice) joins(t *randomTable, depth int) (joins []loadgroups.Join) {
	for _, role := range t.roles {
		if role.declared && depth > 0 && len(joins) < 2 && !r.oneIn(3) {
			joins = append(joins, loadgroups.Join{Relationship: role.Name, Group: r.group(), Joins: r.joins(role.target, depth-1)})
		}
	}
	return joins
}
