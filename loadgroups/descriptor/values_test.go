package descriptor

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// properties takes names, each with a column or not: "a b=column".
func properties(words string) string {
	return each(words, func(word string) string {
		name, column, _ := strings.Cut(word, "=")
		return tag("property", tag("property-name", name), tag("column-name", column))
	})
}

func class(name, members string) string {
	return tag("dependent-value-class", tag("class", name), properties(members))
}

func TestDependentValues(t *testing.T) {
	m := fixture{
		beans: keyed("A", "home work contact phone", query("find", "", tag("ejb-ql", "SELECT a.work.cell.area FROM A a"))),
		entities: entity("A",
			cmpField("home", tag("column-name", "h"), properties("cell.number=mobile")),
			cmpField("work", properties("email=office")),
			cmpField("phone", tag("sql-type", "text"))),
		jbossRest: tag("dependent-value-classes", class("a.Phone", "area=code number"), class("a.Contact", "cell email=mail")),
	}.load(t)
	a := m.Entity("A")
	for field, want := range map[string]string{
		"home":    "A(h_cell_code mobile h_mail)",
		"work":    "A(work_cell_code work_cell_number office)",
		"contact": "A(contact_cell_code contact_cell_number contact_mail)",
		"phone":   "A(phone)",
	} {
		assert.Equal(t, want, names(a.Table, a.Field(field).Columns))
	}
	assert.Equal(t, "SELECT a.work_cell_code FROM A a", a.Finder("find").SQL)
	assert.Empty(t, m.Problems)
}

func TestDependentValueAsKey(t *testing.T) {
	f := related("Many A c", "One C")
	f.jbossRest = tag("dependent-value-classes", class("P", "x y"))
	assert.Equal(t, "A.c to A(c_p_x c_p_y c_q)", roles(f.load(t)))
}

func TestDependentValuesInDoubt(t *testing.T) {
	m := fixture{
		beans: keyed("A", "v"), entities: entity("A", cmpField("v", properties("x"))),
		jbossRest: tag("dependent-value-classes", "\n", class("Plane", "x y"), "\n", class("Space", "x y z")),
	}.load(t)
	require.Len(t, m.Problems, 3)
	assert.Contains(t, problems(m)[0], `jbosscmp-jdbc.xml:1: no single <dependent-value-class> has the properties given for "v"`)
	assert.Contains(t, problems(m)[2], "jbosscmp-jdbc.xml:3: no field is known to be a Space")
}

func TestDependentValuesAreBounded(t *testing.T) {
	var doubling string // each class holds the next one twice
	for i := range 9 {
		doubling += class(fmt.Sprint("c", i), fmt.Sprintf("c%d C%[1]d %s", i+1, strings.Repeat("leaf ", 50)))
	}
	for want, f := range map[string]fixture{
		"more than 10000 columns": {jbossRest: tag("dependent-value-classes", doubling)},
		"or hold themselves": {
			entities: entity("A", cmpField("c0", properties("next.next"))), jbossRest: tag("dependent-value-classes", class("L", "next")),
		},
		"nested more than 10 deep": {entities: entity("A", cmpField("c0", properties(strings.Repeat("p.", 10)+"p")))},
	} {
		f.beans = keyed("A", "c0")
		_, err := Load(f.fs())
		assert.ErrorContains(t, err, want)
	}
}

func TestPropertyNamedAfterAClassCanBeOneColumn(t *testing.T) {
	typed := tag("property", tag("property-name", "phone"), tag("sql-type", "text"))
	a := fixture{
		beans: keyed("A", "card phone home"), entities: entity("A", cmpField("home", properties("phone=line street"))),
		jbossRest: tag("dependent-value-classes", class("Phone", "area number"), class("Address", "street phone"),
			tag("dependent-value-class", tag("class", "Card"), typed)),
	}.load(t).Entity("A")
	assert.Equal(t, "A(card_phone)", names(a.Table, a.Field("card").Columns))
	assert.Equal(t, "A(home_street line)", names(a.Table, a.Field("home").Columns))
}
