package ql

import (
	"strings"

	"github.com/cmpsql/cmpsql/internal/model"
)

// A destination is where a path ends: at a source itself, at one of its
// relationships, or at some of its columns.
type destination struct {
	*source
	role    *model.Role
	columns model.Columns
}

// resolve joins what a path passes through.
func (t *translator) resolve(p path) destination {
	s := t.variables[strings.ToLower(p[0].text)]
	switch {
	case s == nil && p[0].is("NULL"):
		fail(p.offset(), "NULL is not a value; write IS NULL or IS NOT NULL")
	case s == nil:
		fail(p.offset(), "the FROM clause declares no variable %s", p[0])
	}
	for i := 1; i < len(p); i++ {
		switch role := s.entity.Role(p[i].text); {
		case role == nil:
			return destination{source: s, columns: t.field(s.entity, p[i], p[i+1:])}
		case i == len(p)-1:
			return destination{source: s, role: role}
		case role.Many:
			fail(p[i].at, "%s is a collection; declare IN(%[1]s) in the FROM clause", p[:i+1])
		default:
			s = t.follow(p[i].at, s, role)
		}
	}
	return destination{source: s}
}

// field returns the columns of a field, or of one of its properties.
func (c *Compiler) field(e *model.Entity, name token, property path) model.Columns {
	f, member := e.Field(name.text), model.Member{Entity: e.Name, Name: name.text}
	if target := c.Names.Dropped[member]; target != "" {
		c.entity(name.at, target)
	}
	if f == nil {
		fail(name.at, "%s has no field or relationship %s", e.Name, name)
	}
	if len(property) == 0 {
		return f.Columns
	}
	var columns model.Columns
	prefix := property.String() + "."
	for i, dotted := range c.Names.Properties[member] {
		if strings.HasPrefix(dotted+".", prefix) {
			columns = append(columns, f.Columns[i])
		}
	}
	if columns == nil {
		fail(property.offset(), "the field %s of %s has no known property %q", name, e.Name, property)
	}
	return columns
}

// collection resolves a path that must end at a relationship to many.
func (t *translator) collection(n node) (*source, *model.Role) {
	p, ok := n.(path)
	if !ok {
		fail(n.offset(), "expected a collection")
	}
	d := t.resolve(p)
	if d.role == nil || !d.role.Many {
		fail(p.offset(), "%s is not a collection", p)
	}
	return d.source, d.role
}

// A row is the value of an expression, which may take several columns.
type row struct {
	columns []string
	// entity is set if they are its key.
	entity *model.Entity
}

func (t *translator) pathRow(p path) row {
	switch d := t.resolve(p); {
	case d.columns != nil:
		return row{columns: t.columns(d.alias, d.entity.Table, d.columns)}
	case d.role == nil:
		return row{t.key(d.source), d.entity}
	case d.role.In == nil:
		return row{t.reference(d.alias, d.role.Out), d.role.Target}
	default:
		return row{t.key(t.target(p, d)), d.role.Target}
	}
}

// target returns the entity at which a path ends.
func (t *translator) target(p path, d destination) *source {
	if d.role == nil {
		return d.source
	}
	if d.role.Many {
		fail(p.offset(), "%s is a collection; declare IN(%[1]s) in the FROM clause", p)
	}
	return t.follow(p.offset(), d.source, d.role)
}
