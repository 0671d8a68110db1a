package descriptor

import (
	"slices"
	"strings"
)

// Settings that JBoss takes in several places.
const (
	tableSettings = `datasource datasource-mapping type-mapping create-table alter-table remove-table post-table-create
		read-only read-time-out time-out row-locking select-for-update pk-constraint `
	entitySettings = tableSettings + `fk-constraint read-ahead list-cache-max clean-read-ahead-on-load fetch-size
		unknown-pk entity-command ql-compiler throw-runtime-exceptions tuned-updates debug `
	columnSettings = `column-name not-null jdbc-type sql-type dbindex auto-increment read-only read-time-out `
)

// vocabulary has the children that JBoss knows for each element of
// jbosscmp-jdbc.xml in which a misspelt one would change how rows are loaded.
var vocabulary = map[string]string{
	"jbosscmp-jdbc": `defaults enterprise-beans relationships dependent-value-classes type-mappings entity-commands
		user-type-mappings reserved-words`,
	"defaults":         entitySettings + "preferred-relation-mapping",
	"enterprise-beans": "entity",
	"entity": entitySettings + `ejb-name table-name cmp-field load-groups eager-load-group lazy-load-groups query
		optimistic-locking audit`,
	"cmp-field":        columnSettings + "field-name property check-dirty-after-get state-factory",
	"property":         columnSettings + "property-name",
	"unknown-pk":       columnSettings + "unknown-pk-class field-name key-generator-factory",
	"load-groups":      "load-group",
	"load-group":       "load-group-name field-name",
	"lazy-load-groups": "load-group-name",
	"read-ahead":       "strategy page-size eager-load-group left-join",
	"left-join":        "left-join",
	"query":            "query-method jboss-ql dynamic-ql declared-sql raw-sql read-ahead ql-compiler lazy-resultset-loading",
	"declared-sql":     "select from where order other",
	"select":           "distinct ejb-name field-name alias additional-columns",
	"relationships":    "ejb-relation",
	"ejb-relation": `ejb-relation-name read-only read-time-out foreign-key-mapping relation-table-mapping
		ejb-relationship-role`,
	"foreign-key-mapping":     "",
	"relation-table-mapping":  tableSettings + "table-name",
	"ejb-relationship-role":   "ejb-relationship-role-name fk-constraint key-fields read-ahead batch-cascade-delete",
	"key-fields":              "key-field",
	"key-field":               columnSettings + "field-name property",
	"dependent-value-classes": "dependent-value-class",
	"dependent-value-class":   "class property",
}

// checkVocabulary reports misspelt elements, which JBoss would find with the DTD.
func (r *report) checkVocabulary(e *element) {
	if e == nil {
		return
	}
	words, checked := vocabulary[e.Name]
	if !checked {
		return
	}
	known := append(strings.Fields(words), "description")
	for _, child := range e.Children {
		if slices.Contains(known, child.Name) {
			r.checkVocabulary(child)
		} else {
			r.problem(child.Position, "<%s> does not belong in <%s>, and is ignored", child.Name, e.Name)
		}
	}
}
