package descriptor

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestKeySources(t *testing.T) {
	key := func(f fixture, options ...Option) string {
		table := f.load(t, options...).Entity("A").Table
		return names(table, table.Key)
	}
	f := fixture{beans: entity("A", cmpFields("x y z")), keys: "\uFEFF# keys\r\n\r\n A = y, x # not z\r\n"}
	assert.Equal(t, "A(y x)", key(f))
	assert.Equal(t, "A(z)", key(f, WithKey("A", "z")))

	f = fixture{beans: entity("A", tag("prim-key-class", "java.lang.Object"))}
	assert.Equal(t, "A(A_upk)", key(f))
	f.jbossRest = tag("defaults", tag("unknown-pk", tag("column-name", "generated")))
	assert.Equal(t, "A(generated)", key(f))
	f.entities = entity("A", tag("unknown-pk", tag("field-name", "id"), tag("column-name", "own")))
	assert.Equal(t, "A(own)", key(f))
}

func TestWrongKeys(t *testing.T) {
	f := fixture{beans: entity("A", cmpFields("x y")) + entity("B", cmpFields("x")), keys: "A = x, q\nA = x\nC = x\nx, y"}
	_, err := Load(f.fs(), WithKey("B", "x", "x"), WithKey("D"))
	require.EqualError(t, err, `cmpsql-keys.txt:1: A has no cmp-field "q" for its key; it has: x, y
cmpsql-keys.txt:2: A has a key already, on line 1
cmpsql-keys.txt:3: there is no container-managed entity "C"
cmpsql-keys.txt:4: expected a line such as: Entity = field, field
key option: there is no container-managed entity "D"
key option: the key of B has the field "x" twice`)
}

func TestEntityWithoutKeyIsLeftOut(t *testing.T) {
	m, err := Load(fixture{
		beans: keyed("A", "x", query("findByB", "", tag("ejb-ql", "SELECT OBJECT(a) FROM A a WHERE a.b.p = 1"))) +
			"\n" + entity("B", cmpFields("p q")),
		relations: sides("Many A b", "One B"),
		entities: entity("A", tag("load-groups", loadGroup("g", "x b")),
			tag("read-ahead", tag("strategy", "on-find"), `<left-join cmr-field="b"/>`)),
	}.fs())
	require.NoError(t, err)
	a := open(m).Entity("A")
	assert.Empty(t, a.Roles)
	assert.Empty(t, a.ReadAhead.Joins)
	assert.Equal(t, "A(x)", names(a.Table, a.Group("g").Columns))

	_, needsB := m.SQL("A", "findByB")
	require.EqualError(t, needsB, `ejb-jar.xml:1: entity "A", finder "findByB": it needs the entity "B", which has no key`)
	_, leftOut := m.SQL("B", findByPrimaryKey)
	require.ErrorContains(t, leftOut, `ejb-jar.xml:2: entity "B" is left out`)
	require.ErrorContains(t, leftOut, `add the line "B = field, field" to cmpsql-keys.txt`)
	assert.Equal(t, []error{needsB, leftOut}, m.Problems())
}

func TestUnknownKeyTakesEachNameFromTheNearestPlace(t *testing.T) {
	object, own := tag("prim-key-class", "java.lang.Object"), tag("unknown-pk", tag("field-name", "serial"))
	m := fixture{
		beans:     entity("A", object) + entity("B", object, cmpFields("serial")) + entity("C", object, cmpFields("serial")),
		entities:  entity("A", own) + entity("B", own) + entity("C", own, cmpField("serial", tag("column-name", "mine"))),
		jbossRest: tag("defaults", tag("unknown-pk", tag("column-name", "row_id"))),
	}.load(t)
	for name, want := range map[string]string{"A": "A(row_id)", "B": "B(row_id)", "C": "C(mine)"} {
		e := m.Entity(name)
		assert.Equal(t, want, names(e.Table, e.Field("serial").Columns))
	}
}
