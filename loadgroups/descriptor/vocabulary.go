package descriptor

import (
	"fmt"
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

// A vocabulary has the children that JBoss knows for each element of a file
// in which a misspelt one would change how rows are loaded.
type vocabulary map[string]string

const displaySettings = `display-name small-icon large-icon icon `

var ejbVocabulary = vocabulary{
	"ejb-jar":          displaySettings + "module-name enterprise-beans interceptors relationships assembly-descriptor ejb-client-jar",
	"enterprise-beans": "entity session message-driven",
	"entity": displaySettings + `ejb-name mapped-name home remote local-home local ejb-class persistence-type prim-key-class
		reentrant cmp-version abstract-schema-name cmp-field primkey-field query env-entry ejb-ref ejb-local-ref service-ref
		resource-ref resource-env-ref message-destination-ref persistence-context-ref persistence-unit-ref post-construct
		pre-destroy data-source security-role-ref security-identity`,
	"query":                 "query-method result-type-mapping ejb-ql",
	"query-method":          "method-name method-params",
	"method-params":         "method-param",
	"relationships":         "ejb-relation",
	"ejb-relation":          "ejb-relation-name ejb-relationship-role",
	"ejb-relationship-role": "ejb-relationship-role-name multiplicity cascade-delete relationship-role-source cmr-field",
}

var jbossVocabulary = vocabulary{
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
	"query-method":     "method-name method-params",
	"method-params":    "method-param",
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

// checkVocabulary reports what nothing reads, which JBoss would find with the DTD.
func (r *report) checkVocabulary(e *element, v vocabulary) {
	if e == nil {
		return
	}
	words, checked := v[e.Name]
	if !checked {
		return
	}
	stray := func(at position, what string) {
		r.strays[e] = true
		r.problem(at, "%s does not belong in <%s>, and is ignored", what, e.Name)
	}
	if e.Text != "" {
		stray(position{File: e.File, Line: e.TextLine}, fmt.Sprintf("the text %.40q", e.Text))
	}
	known := append(strings.Fields(words), "description")
	for _, name := range known {
		if _, ok := e.Attributes[name]; ok {
			stray(e.Position, "the attribute "+name)
		}
	}
	for _, child := range e.Children {
		if slices.Contains(known, child.Name) {
			r.checkVocabulary(child, v)
		} else {
			stray(child.Position, "<"+child.Name+">")
		}
	}
}
