package entity

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/unit"
)

const tagName = "cmp"

// An accessor is a Field, Group, One or Many.
type accessor interface {
	// declare returns what it stands for, or reports a mistake.
	declare(declaration) *member
	attach(slot)
}

// A binder ties struct types to one mapping's entities.
type binder struct {
	mapping  *model.Mapping
	bound    map[reflect.Type]*unit.Binding
	mistakes []error
}

func (b *binder) wrong(where, format string, args ...any) {
	b.mistakes = append(b.mistakes, fmt.Errorf("entity: %s: "+format, append([]any{where}, args...)...))
}

// bind returns nil if t is no entity.
func (b *binder) bind(t reflect.Type) *unit.Binding {
	if binding, seen := b.bound[t]; seen {
		return binding
	}
	b.bound[t] = nil
	ref, e := b.entityOf(t)
	if e == nil {
		return nil
	}
	members := make([]*member, t.NumField()) // nil for a field that is no accessor
	b.bound[t] = unit.Bind(b.mapping, e, t, func(handle reflect.Value, in *unit.Instance) {
		handle.Field(ref).Addr().Interface().(*Ref).in = in
		for i, m := range members {
			if m != nil {
				handle.Field(i).Addr().Interface().(accessor).attach(slot{in: in, member: m})
			}
		}
	})
	for i := range t.NumField() {
		f := t.Field(i)
		d := declaration{binder: b, entity: e, where: t.Name() + "." + f.Name, name: cmp.Or(f.Tag.Get(tagName), f.Name)}
		switch a, ok := reflect.New(f.Type).Interface().(accessor); {
		case f.Type.Implements(reflect.TypeFor[accessor]()):
			d.wrong("an accessor must not be a pointer")
		case ok && !f.IsExported():
			d.wrong("an accessor must be exported")
		case ok:
			members[i] = a.declare(d)
		}
	}
	return b.bound[t]
}

// entityOf returns the place of a struct's Ref, and the entity that it stands for.
func (b *binder) entityOf(t reflect.Type) (ref int, e *model.Entity) {
	var f reflect.StructField
	if t.Kind() == reflect.Struct {
		f, _ = t.FieldByName("Ref")
	}
	if !f.Anonymous || len(f.Index) != 1 || f.Type != reflect.TypeFor[Ref]() {
		b.wrong(t.String(), "it must be a struct that embeds entity.Ref")
		return 0, nil
	}
	name := cmp.Or(f.Tag.Get(tagName), t.Name())
	if err := b.mapping.Unusable[name]; err != nil {
		b.wrong(t.Name(), "%w", err)
		return 0, nil
	}
	if e = named(b.mapping.Entities, name, func(e *model.Entity) string { return e.Name }); e == nil {
		b.wrong(t.Name(), "the mapping has no entity %q", name)
	}
	return f.Index[0], e
}

// named returns the one with just that name, or else the only one that has it in another case.
func named[T any](all []*T, name string, nameOf func(*T) string) *T {
	alike := slices.DeleteFunc(slices.Clone(all), func(item *T) bool { return !strings.EqualFold(nameOf(item), name) })
	for _, item := range alike {
		if nameOf(item) == name || len(alike) == 1 {
			return item
		}
	}
	return nil
}

// A declaration is one accessor of a struct.
type declaration struct {
	binder      *binder
	entity      *model.Entity
	where, name string
}

func (d declaration) wrong(format string, args ...any) { d.binder.wrong(d.where, format, args...) }

func (d declaration) fieldNamed(name string) *model.Field {
	return named(d.entity.Fields, name, func(f *model.Field) string { return f.Name })
}

func (d declaration) roleNamed(name string) *model.Role {
	return named(d.entity.Roles, name, func(r *model.Role) string { return r.Name })
}

// field also takes a relationship's foreign key.
func (d declaration) field(t reflect.Type) *member {
	switch f := d.fieldNamed(d.name); {
	case f != nil:
		return &member{name: f.Name, columns: f.Columns, paths: d.pathsOf(f, t, nil)}
	case d.roleNamed(d.name) != nil:
		d.wrong("%q is a relationship; use One or Many", d.name)
	default:
		d.wrong("%s has no field %q", d.entity.Name, d.name)
	}
	return nil
}

// pathsOf returns where in a value of type t each of a field's columns goes.
func (d declaration) pathsOf(f *model.Field, t reflect.Type, prefix []int) [][]int {
	paths, bad := leaves(t, prefix)
	if bad != nil {
		d.wrong("a column cannot be scanned into %s", bad)
	} else if len(paths) != len(f.Columns) {
		d.wrong("field %q has %d columns, and %s takes %d", f.Name, len(f.Columns), t, len(paths))
	}
	return paths
}

func (d declaration) group(t reflect.Type) *member {
	g := named(d.entity.Groups, d.name, func(g *model.Group) string { return g.Name })
	if g == nil {
		d.wrong("%s has no load group %q", d.entity.Name, d.name)
		return nil
	}
	if t.Kind() != reflect.Struct {
		d.wrong("a load group needs a struct, not %s", t)
		return nil
	}
	m := &member{name: g.Name}
	for i := range t.NumField() {
		part := t.Field(i)
		name := cmp.Or(part.Tag.Get(tagName), part.Name)
		switch f := d.fieldNamed(name); {
		case !part.IsExported(), name == "-":
		case f == nil || !g.Columns.With(d.entity.Table.Key...).Has(f.Columns...):
			d.wrong("load group %q has no field %q", g.Name, name)
		default:
			m.columns, m.paths = append(m.columns, f.Columns...), append(m.paths, d.pathsOf(f, part.Type, []int{i})...)
		}
	}
	return m
}

func (d declaration) relationship(t reflect.Type, many bool) *member {
	role := d.roleNamed(d.name)
	switch {
	case role == nil && d.fieldNamed(d.name) != nil:
		d.wrong("%q is a field; use Field", d.name)
		return nil
	case role == nil:
		d.wrong("%s has no relationship %q", d.entity.Name, d.name)
		return nil
	case role.Many && !many:
		d.wrong("%q leads to many; use Many", role.Name)
	case many && !role.Many:
		d.wrong("%q leads to one; use One", role.Name)
	}
	target := d.binder.bind(t)
	if target != nil && target.Entity() != role.Target {
		d.wrong("%q leads to %s, not %s", role.Name, role.Target.Name, target.Entity().Name)
	}
	return &member{name: role.Name, role: role, target: target}
}
