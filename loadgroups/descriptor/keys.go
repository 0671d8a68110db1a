package descriptor

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/loadgroups"
	"github.com/cmpsql/cmpsql/loadgroups/descriptor/internal/xmltree"
)

// A key is the fields that someone gave for an entity's key.
type key struct {
	at     position
	entity string
	fields []string
}

// parseKeys reads cmpsql-keys.txt.
func (r *report) parseKeys(file string, data []byte) []key {
	text, err := xmltree.Decode(file, data)
	if err != nil {
		r.mistakes = append(r.mistakes, err)
	}
	var keys []key
	at, lines := position{File: file}, make(map[string]int)
	for line := range strings.Lines(text) {
		at.Line++
		line, _, _ = strings.Cut(line, "#")
		entity, fields, ok := strings.Cut(line, "=")
		k := key{at: at, entity: strings.TrimSpace(entity), fields: strings.Fields(strings.ReplaceAll(fields, ",", " "))}
		switch {
		case !ok && k.entity == "":
		case strings.ContainsRune(line, xmltree.Unreadable):
			r.wrong(at, "the line is not in UTF-8; save the file in that encoding")
			return keys
		case !ok || k.entity == "":
			r.wrong(at, "expected a line such as: Entity = field, field")
		case lines[k.entity] > 0:
			r.wrong(at, "%s has a key already, on line %d", k.entity, lines[k.entity])
		default:
			keys, lines[k.entity] = append(keys, k), at.Line
		}
	}
	return keys
}

// readKeys gives each bean the last of the keys for it, or else that of its descriptors.
func (r *reader) readKeys(supplied []key) {
	last := make(map[*bean]key)
	for _, k := range supplied {
		if b := r.byName[k.entity]; b != nil {
			last[b] = k
		} else {
			r.wrong(k.at, "there is no container-managed entity %q", k.entity)
		}
	}
	for _, b := range r.beans {
		if k, ok := last[b]; ok {
			r.setKey(b, k)
		} else if e := r.child(b.ejb, "primkey-field"); r.text(e) != "" {
			r.setKey(b, key{at: e.Position, fields: []string{r.text(e)}})
		} else if class := r.child(b.ejb, "prim-key-class"); class != nil && class.Text == "java.lang.Object" {
			r.addUnknownKey(b)
		} else {
			r.unusable[b.Name] = r.leaveOut(b.ejb.Position, "%w", &missingKeyError{b.Entity})
		}
	}
}

func (r *reader) setKey(b *bean, k key) {
	before := len(r.mistakes)
	if len(k.fields) == 0 {
		r.wrong(k.at, "the key of %s has no fields", b.Name)
	}
	for i, name := range k.fields {
		if b.field(name) == nil {
			r.wrong(k.at, "%s has no cmp-field %q for its key; it has: %s", b.Name, name, fieldNames(b.Entity))
		} else if slices.Contains(k.fields[:i], name) {
			r.wrong(k.at, "the key of %s has the field %q twice", b.Name, name)
		}
	}
	if len(r.mistakes) == before {
		b.Key = k.fields
	}
}

// addUnknownKey adds the field that JBoss makes for a key that the bean does
// not see. Each of its names comes from the entity, or else from the defaults.
func (r *reader) addUnknownKey(b *bean) {
	own, inherited := r.child(b.jboss, "unknown-pk"), r.child(r.defaults, "unknown-pk")
	setting := func(name string) string { return cmp.Or(r.optional(own, name), r.optional(inherited, name)) }
	fallback := sqlName(b.Name) + "_upk"
	name, column := cmp.Or(setting("field-name"), fallback), setting("column-name")
	b.Key = []string{name}
	switch i := slices.Index(b.fields, b.field(name)); {
	case i < 0:
		column = cmp.Or(column, fallback)
		b.fields = append(b.fields, &field{name: name, column: column})
		b.Fields = append(b.Fields, loadgroups.Field{Name: name, Columns: []string{column}})
	case column != "" && r.child(b.fields[i].jboss, "column-name") == nil: // the bean has a field for it after all
		b.fields[i].column, b.fields[i].properties, b.Fields[i].Columns = column, nil, []string{column}
		delete(r.names.Properties, model.Member{Entity: b.Name, Name: name})
	default:
		return
	}
	r.note(b.at.in(model.KindField, name), cmp.Or(own, inherited))
}

func fieldNames(e loadgroups.Entity) string {
	names := make([]string, len(e.Fields))
	for i, f := range e.Fields {
		names[i] = f.Name
	}
	return strings.Join(names, ", ")
}

// A missingKeyError is the problem of an entity whose key nobody gave.
type missingKeyError struct{ entity loadgroups.Entity }

func (e *missingKeyError) Error() string {
	return fmt.Sprintf("entity %q is left out, with its relationships, as its key is in a Java class; add the line "+
		`"%[1]s = field, field" to %s beside %s, or pass descriptor.WithKey; its fields are: %s`,
		e.entity.Name, keysFile, ejbFile, fieldNames(e.entity))
}

// Keyless returns the entity's table and fields, for cmpsql check to find its key in a database.
func (e *missingKeyError) Keyless() loadgroups.Entity { return e.entity }
