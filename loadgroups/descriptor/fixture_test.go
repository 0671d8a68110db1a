package descriptor

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql/internal/model"
)

// A fixture is the insides of the files. Each part starts on line 1 of its file.
type fixture struct {
	beans, relations              string // of ejb-jar.xml
	entities, mappings, jbossRest string // of jbosscmp-jdbc.xml
	keys                          string
}

func (f fixture) fs() fstest.MapFS {
	return fstest.MapFS{
		ejbFile:   {Data: []byte(tag("ejb-jar", tag("enterprise-beans", f.beans), tag("relationships", f.relations)))},
		jbossFile: {Data: []byte(tag("jbosscmp-jdbc", tag("enterprise-beans", f.entities), tag("relationships", f.mappings), f.jbossRest))},
		keysFile:  {Data: []byte(f.keys)},
	}
}

func (f fixture) load(t *testing.T, options ...Option) *model.Mapping {
	t.Helper()
	m, err := Load(f.fs(), options...)
	require.NoError(t, err)
	return open(m)
}

func tag(name string, contents ...string) string {
	return "<" + name + ">" + strings.Join(contents, "") + "</" + name + ">"
}

// each returns an element for each word.
func each(words string, element func(string) string) string {
	var all strings.Builder
	for word := range strings.FieldsSeq(words) {
		all.WriteString(element(word))
	}
	return all.String()
}

func entity(name string, contents ...string) string {
	return tag("entity", tag("ejb-name", name), strings.Join(contents, ""))
}

func cmpField(name string, contents ...string) string {
	return tag("cmp-field", tag("field-name", name), strings.Join(contents, ""))
}

func cmpFields(names string) string {
	return each(names, func(name string) string { return cmpField(name) })
}

// keyed returns a bean with the key id.
func keyed(name, fields string, contents ...string) string {
	return entity(name, cmpFields("id "+fields), tag("primkey-field", "id"), strings.Join(contents, ""))
}

func query(method, params string, contents ...string) string {
	types := each(params, func(class string) string { return tag("method-param", class) })
	return tag("query", tag("query-method", tag("method-name", method), tag("method-params", types)), strings.Join(contents, ""))
}

func loadGroup(name, fields string) string {
	return tag("load-group", tag("load-group-name", name), each(fields, func(f string) string { return tag("field-name", f) }))
}

func relate(contents ...string) string {
	return tag("ejb-relation", tag("ejb-relation-name", "r"), strings.Join(contents, ""))
}

// sides returns a relation whose roles, left and right, are given as "One A cmrField".
func sides(left, right string) string {
	side := func(name, description string) string {
		words := strings.Fields(description)
		cmr := each(strings.Join(words[2:], ""), func(f string) string { return tag("cmr-field", tag("cmr-field-name", f)) })
		return namedRole(name, tag("multiplicity", words[0]), tag("relationship-role-source", tag("ejb-name", words[1])), cmr)
	}
	return relate(side("left", left), side("right", right))
}

func namedRole(name string, contents ...string) string {
	return tag("ejb-relationship-role", tag("ejb-relationship-role-name", name), strings.Join(contents, ""))
}

// keyFields takes pairs such as "id=a_id".
func keyFields(pairs string) string {
	return tag("key-fields", each(pairs, func(pair string) string {
		field, column, _ := strings.Cut(pair, "=")
		return tag("key-field", tag("field-name", field), tag("column-name", column))
	}))
}

func names(t *model.Table, columns model.Columns) string {
	var all []string
	for _, column := range columns {
		all = append(all, t.Columns[column].String())
	}
	return fmt.Sprintf("%s(%s)", t, strings.Join(all, " "))
}

func problems(m *model.Mapping) []string {
	var all []string
	for _, err := range m.Problems {
		all = append(all, err.Error())
	}
	return all
}
