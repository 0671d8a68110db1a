// Package model is a mapping once it is valid: names are resolved to
// pointers and column numbers, and settings are inherited. Package loadgroups
// builds it, and nothing changes it after that.
package model

import (
	"slices"

	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// A Mapping is a set of entities.
type Mapping struct {
	Entities []*Entity
	// Tables holds each entity's table, then the relation tables.
	Tables []*Table
	// Problems say what a descriptor declared that cannot be used.
	Problems []error
	// Unusable has, by name, the problem of each entity that was left out.
	Unusable map[string]error
	// Names and Syntax are what a descriptor's queries were compiled with.
	Names  Names
	Syntax sqltext.Syntax
}

// Entity returns the entity of that name, or nil.
func (m *Mapping) Entity(name string) *Entity {
	return named(m.Entities, func(e *Entity) bool { return e.Name == name })
}

// Sealed lets a public type hold a Mapping without showing it.
type Sealed struct{ mapping *Mapping }

// Seal hides m.
func Seal(m *Mapping) *Sealed { return &Sealed{mapping: m} }

// Open returns the mapping, which is empty if none was sealed.
func (s *Sealed) Open() *Mapping {
	if s == nil || s.mapping == nil {
		return &Mapping{}
	}
	return s.mapping
}

// An Entity is a kind of row with a key.
type Entity struct {
	Name  string
	Table *Table
	// Fields has those declared, then one for each foreign key that the table holds.
	Fields []*Field
	// KeyFields are in the order of the table's Key.
	KeyFields []*Field
	Groups    []*Group
	Eager     *Group
	Lazy      []*Group
	ReadAhead ReadAhead
	// MaxLists is how many of its lists have windows, or negative for the connector's setting.
	MaxLists int
	// Roles has those declared, then the unnamed way back of others' relationships.
	Roles   []*Role
	Finders []*Finder
}

// Field returns the field of that name, or nil.
func (e *Entity) Field(name string) *Field {
	return named(e.Fields, func(f *Field) bool { return name != "" && f.Name == name })
}

// Group returns the load group of that name, or nil.
func (e *Entity) Group(name string) *Group {
	return named(e.Groups, func(g *Group) bool { return g.Name == name })
}

// Role returns the relationship of that name, or nil.
func (e *Entity) Role(name string) *Role {
	return named(e.Roles, func(r *Role) bool { return name != "" && r.Name == name })
}

// Finder returns the finder of that name, or nil.
func (e *Entity) Finder(name string) *Finder {
	return named(e.Finders, func(f *Finder) bool { return f.Name == name })
}

func named[T any](all []*T, match func(*T) bool) *T {
	if i := slices.IndexFunc(all, match); i >= 0 {
		return all[i]
	}
	return nil
}

// A Field is columns that load together.
type Field struct {
	Name    string
	Columns Columns
}

// A Group is a load group.
type Group struct {
	Name    string
	Columns Columns
}

// A Finder is a declared query.
type Finder struct {
	Name string
	// SQL starts with a comment that names the finder if another has the same query.
	SQL string
	// Lists is the entity whose keys it returns.
	Lists     *Entity
	ReadAhead ReadAhead
	// Values reports a descriptor's query that returns fields or aggregates, and so lists nothing.
	Values bool
	// Tuned reports that it has read-ahead settings of its own.
	Tuned bool
	// Err, if set, says why it has no SQL.
	Err error
}

// A Table is an entity's table or a relation table.
type Table struct {
	Schema, Name sqltext.Ident
	Columns      []sqltext.Ident
	// Key is all of a relation table's columns.
	Key Columns
	// Entity and ByKey are nil for a relation table.
	Entity *Entity
	ByKey  *Index
	// References are the foreign keys that it holds.
	References []*Reference
}

// Spell returns the table's name with each part spelt by the given function.
func (t *Table) Spell(spell func(sqltext.Ident) string) string {
	if t.Schema.Text == "" {
		return spell(t.Name)
	}
	return spell(t.Schema) + "." + spell(t.Name)
}

// Refers reports a column that is part of a foreign key.
func (t *Table) Refers(column int) bool {
	return slices.ContainsFunc(t.References, func(r *Reference) bool { return r.Columns.Has(column) })
}

func (t *Table) String() string { return t.Spell(sqltext.Ident.String) }

// Columns are indexes into a table's columns.
type Columns []int

// Has reports whether c holds all of the given columns.
func (c Columns) Has(columns ...int) bool {
	return !slices.ContainsFunc(columns, func(column int) bool { return !slices.Contains(c, column) })
}

// With returns c followed by those of the given columns that it lacks.
func (c Columns) With(columns ...int) Columns { return slices.Clip(c).Add(columns...) }

// Add is With, but appends in place.
func (c Columns) Add(columns ...int) Columns {
	for i, column := range columns {
		if !slices.Contains(c, column) {
			c = append(slices.Grow(c, len(columns)-i), column)
		}
	}
	return c
}

// Without returns those of c that are not among the given columns.
func (c Columns) Without(columns ...int) Columns {
	return slices.DeleteFunc(slices.Clone(c), func(column int) bool { return slices.Contains(columns, column) })
}
