package descriptor

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/cmpsql/cmpsql/internal/model"
)

// related has A and B with the key id, and C with the key p, q.
func related(left, right string, mapping ...string) fixture {
	return fixture{
		beans: keyed("A", "") + keyed("B", "") + entity("C", cmpFields("p q")), keys: "C = p, q",
		relations: sides(left, right), mappings: relate(mapping...),
	}
}

// roles describes each named role, with the columns that hold its owner's key and its target's.
func roles(m *model.Mapping) string {
	var all []string
	for _, e := range m.Entities {
		for _, r := range e.Roles {
			text := e.Name + "." + r.Name
			if r.Many {
				text += "[]"
			}
			if r.In != nil {
				text += " from " + names(r.In.Table, r.In.Columns)
			}
			if r.Out != nil {
				text += " to " + names(r.Out.Table, r.Out.Columns)
			}
			if r.Name != "" {
				all = append(all, text)
			}
		}
	}
	return strings.Join(all, "; ")
}

func TestRelations(t *testing.T) {
	table := tag("relation-table-mapping", tag("table-name", "t"))
	for want, f := range map[string]fixture{
		"A.bs[] from B(a); B.a to B(a)":           related("One A bs", "Many B a"),
		"A.bs[] from B(A_bs)":                     related("One A bs", "Many B"),
		"A.B_null[] from B(A_null)":               related("One A", "Many B"),
		"A.c to A(c_p c_q)":                       related("Many A c", "One C"),
		"A.b to A(b); B.a to B(a)":                related("One A b", "One B a"),
		"A.b to A(b)":                             related("One A b", "One B"),
		"A.b from B(k); B.a to B(k)":              related("One A b", "One B a", namedRole("right", keyFields("")), namedRole("left", keyFields("id=k"))),
		"A.c to A(y x)":                           related("Many A c", "One C", namedRole("right", keyFields("q=x p=y"))),
		"A.cs[] from t(A) to t(C_p C_q)":          related("One A cs", "Many C", table),
		"A.on[] from t(on) to t(A_on)":            related("Many A on", "Many A", table),
		"A.bs[] from t(x) to t(y)":                related("Many A bs", "Many B", table, namedRole("left", keyFields("id=x")), namedRole("right", keyFields("id=y"))),
		"B.s[] from A_B_s_B_s(B) to A_B_s_B_s(A)": related("Many A", "Many B s"),
	} {
		assert.Equal(t, want, roles(f.load(t)))
	}
}

func TestPreferredRelationMapping(t *testing.T) {
	for mapping, want := range map[string]string{
		"":                       "A.b from A_b_B_A_b(A) to A_b_B_A_b(B)",
		"<foreign-key-mapping/>": "A.b to A(b)",
	} {
		f := related("Many A b", "One B", mapping)
		f.jbossRest = tag("defaults", tag("preferred-relation-mapping", "relation-table"))
		assert.Equal(t, want, roles(f.load(t)))
	}
}

func TestRoleReadAhead(t *testing.T) {
	f := related("Many A b", "One B as",
		namedRole("left", tag("read-ahead", tag("strategy", "on-find"), tag("page-size", "4"), tag("eager-load-group", "g"))))
	f.entities = entity("B", tag("load-groups", loadGroup("g", "")))
	m := f.load(t)
	b := m.Entity("B")
	assert.Equal(t, model.ReadAhead{Strategy: model.OnFind, PageSize: 4, Group: b.Group("g")}, m.Entity("A").Role("b").ReadAhead)
	assert.Empty(t, b.Role("as").ReadAhead.Strategy)
}

func TestWrongRelations(t *testing.T) {
	for want, f := range map[string]fixture{
		`the source of a role is "D"`:              related("One A d", "One D"),
		`<multiplicity> is "Few"`:                  related("One A b", "Few B"),
		`the role "middle" is unknown`:             related("One A b", "One B", namedRole("middle")),
		"the relation has no foreign key":          related("One A", "One B"),
		"a many-to-many relation needs a relation": related("Many A b", "Many B", "<foreign-key-mapping/>"),
		"both roles of a relation table need":      related("Many A b", "Many B", namedRole("left", keyFields(""))),
		"cannot refer to the many side":            related("Many A b", "One B", namedRole("left", keyFields("id=x"))),
		`<key-fields> lacks "q"`:                   related("Many A c", "One C", namedRole("right", keyFields("p=x"))),
		`the key field "r" is unknown`:             related("Many A c", "One C", namedRole("right", keyFields("r=x"))),
		`must have one relation called "r"`:        {beans: keyed("A", ""), mappings: relate()},
	} {
		_, err := Load(f.fs())
		assert.ErrorContains(t, err, want)
	}
}

func TestRolesWithoutTheirOwnNames(t *testing.T) {
	renamed := func(left, right string, f fixture) fixture {
		f.relations = strings.NewReplacer(">left<", ">"+left+"<", ">right<", ">"+right+"<").Replace(f.relations)
		return f
	}
	x, y, table := keyFields("id=x"), keyFields("id=y"), tag("relation-table-mapping", tag("table-name", "t"))
	for want, f := range map[string]fixture{
		"A.b to A(x)":                 renamed("", "", related("Many A b", "One B", namedRole("u", x), namedRole("v", keyFields("")))),
		"A.b to A(y)":                 related("Many A b", "One B", namedRole("", y)),
		"A.bs[] from t(y) to t(x)":    renamed("left", "", related("Many A bs", "Many B", table, namedRole("u", x), namedRole("left", y))),
		"A.cs[] from t(x) to t(cp q)": renamed("s", "s", related("Many A cs", "Many C", table, namedRole("s", keyFields("p=cp q=q")), namedRole("s", x))),
	} {
		assert.Equal(t, want, roles(f.load(t)))
	}
	for _, name := range []string{"", "same"} {
		_, err := Load(renamed(name, name, related("Many A bs", "Many B", "\n", namedRole(name, x), namedRole(name, y))).fs())
		assert.ErrorContains(t, err, "jbosscmp-jdbc.xml:2: this could be either role of the relation at ejb-jar.xml:1")
	}
}
