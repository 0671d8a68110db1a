package descriptor

import (
	"cmp"
	"slices"
	"strings"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// A bean is a container-managed entity, as its declaration is put together.
type bean struct {
	loadgroups.Entity
	at         place
	ejb, jboss *element
	fields     []*field
	// targets has where each cmr-field leads, or nil if it is left out.
	targets map[string]*bean
	methods []*method
	inert   []*model.Finder // those that list nothing: they return values, or have no SQL
}

// A field is a cmp-field.
type field struct {
	name, column string
	// jboss is its element in jbosscmp-jdbc.xml.
	jboss *element
	// properties are those of its dependent value class, if it has one.
	properties []leaf
}

func (b *bean) field(name string) *field {
	if i := slices.IndexFunc(b.fields, func(f *field) bool { return f.name == name }); i >= 0 {
		return b.fields[i]
	}
	return nil
}

func (b *bean) hasKey() bool { return len(b.Key) > 0 }

// drops reports whether name is a relationship that is left out.
func (b *bean) drops(name string) bool {
	target, declared := b.targets[name]
	return declared && target == nil
}

// usable returns the beans that go into the mapping.
func (r *reader) usable() []*bean {
	return slices.DeleteFunc(slices.Clone(r.beans), func(b *bean) bool { return !b.hasKey() })
}

// sqlName makes a default name of an ejb-name.
func sqlName(name string) string { return strings.ReplaceAll(name, ".", "_") }

// findBeans pairs each entity's elements in the two files.
func (r *reader) findBeans(f *files) {
	for _, e := range r.child(f.ejb, "enterprise-beans").All("entity") {
		name := r.required(e, "ejb-name")
		switch _, taken := r.byName[name]; {
		case name == "":
		case taken:
			r.wrong(e.Position, "the entity %q is declared twice", name)
		case r.choice(e, "persistence-type", "Container", "Bean") == "Bean":
			r.byName[name] = nil
		default:
			r.addBean(name, e)
		}
	}
	for _, e := range f.jboss.All("enterprise-beans", "entity") {
		name := r.required(e, "ejb-name")
		switch b, known := r.byName[name]; {
		case !known && name != "":
			r.wrong(e.Position, "%s has no entity %q", ejbFile, name)
		case b != nil && b.jboss != nil:
			r.wrong(e.Position, "the entity %q is declared twice", name)
		case b != nil:
			table := r.child(e, "table-name")
			b.jboss, b.Table = e, cmp.Or(r.text(table), b.Table)
			r.note(b.at.in(model.KindTable, b.Table), table)
		}
	}
	if len(r.beans) == 0 {
		r.wrong(f.ejb.Position, "there is no container-managed <entity> in <enterprise-beans>")
	}
}

func (r *reader) addBean(name string, e *element) {
	b := &bean{
		Entity: loadgroups.Entity{Name: name, Table: sqlName(name)},
		at:     r.note(place("").in(model.KindEntity, name), e), ejb: e, targets: make(map[string]*bean),
	}
	r.beans, r.byName[name] = append(r.beans, b), b
	schema := r.child(e, "abstract-schema-name")
	if text := r.text(schema); r.names.Schemas[text] != "" {
		r.wrong(schema.Position, "%s has the abstract schema name %q already", r.names.Schemas[text], text)
	} else if text != "" {
		r.names.Schemas[text] = name
	}
}

func (r *reader) readFields(classes *valueClasses) {
	for _, b := range r.beans {
		r.findFields(b)
		for _, f := range b.fields {
			classes.learn(f)
		}
	}
	// What one field shows of a class holds for the others.
	for _, b := range r.beans {
		for _, f := range b.fields {
			f.properties = classes.leaves(f)
			r.addField(b, f)
		}
	}
	classes.reportUnused()
}

// maxFields is the most columns that a table of PostgreSQL can have.
const maxFields = 1600

func (r *reader) findFields(b *bean) {
	declared := b.ejb.All("cmp-field")
	if len(declared) > maxFields {
		r.wrong(b.ejb.Position, "%s has more than %d fields", b.Name, maxFields)
		return
	}
	for _, e := range declared {
		if name := r.required(e, "field-name"); b.field(name) != nil {
			r.wrong(e.Position, "the field %q of %s is declared twice", name, b.Name)
		} else if name != "" {
			b.fields = append(b.fields, &field{name: name})
			r.note(b.at.in(model.KindField, name), e)
		}
	}
	for _, e := range b.jboss.All("cmp-field") {
		name := r.required(e, "field-name")
		switch f := b.field(name); {
		case f == nil && name != "":
			r.wrong(e.Position, "%s has no cmp-field %q in %s", b.Name, name, ejbFile)
		case f != nil && f.jboss != nil:
			r.wrong(e.Position, "the field %q of %s is declared twice", name, b.Name)
		case f != nil:
			f.jboss = e
		}
	}
}

func (r *reader) addField(b *bean, f *field) {
	column := r.child(f.jboss, "column-name")
	r.note(b.at.in(model.KindField, f.name), cmp.Or(column, f.jboss))
	f.column = cmp.Or(r.text(column), f.name)
	b.Fields = append(b.Fields, loadgroups.Field{Name: f.name, Columns: r.columns(f, f.column, f.jboss)})
	for _, p := range f.properties {
		member := model.Member{Entity: b.Name, Name: f.name}
		r.names.Properties[member] = append(r.names.Properties[member], p.name)
	}
}

// columns returns those that hold f under the given name, and the <property> elements of overrides.
func (r *reader) columns(f *field, name string, overrides *element) []string {
	if f.properties == nil {
		return []string{name}
	}
	named := make(map[string]string)
	for _, e := range overrides.All("property") {
		named[r.required(e, "property-name")] = r.optional(e, "column-name")
	}
	columns := make([]string, len(f.properties))
	for i, p := range f.properties {
		columns[i] = cmp.Or(named[p.name], name+"_"+p.column)
	}
	return columns
}
