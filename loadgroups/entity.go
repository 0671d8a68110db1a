package loadgroups

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

func (b *builder) addEntity(spec Entity, maxLists int) {
	at := b.root.in(model.KindEntity, spec.Name)
	if !at.named(spec.Name, b.Entity(spec.Name) != nil) {
		return
	}
	table := newTable(at, cmp.Or(spec.Table, strings.ReplaceAll(spec.Name, ".", "_")))
	e := declared{spec: spec, at: at, Entity: &model.Entity{
		Name: spec.Name, Table: table, MaxLists: resolveMaxLists(at, spec.ListCacheMax, maxLists),
	}}
	for _, f := range spec.Fields {
		e.addField(f)
	}
	e.addKey()
	table.Entity, table.ByKey = e.Entity, &model.Index{Table: table, Columns: table.Key, Owner: e.Entity}
	b.entities, b.Entities, b.Tables = append(b.entities, e), append(b.Entities, e.Entity), append(b.Tables, table)
}

const badName = `is not a name in SQL; put an unusual one in "double quotes"`

func newTable(at place, name string) *model.Table {
	switch parts := sqltext.ParseName(name); len(parts) {
	case 1:
		return &model.Table{Name: parts[0]}
	case 2:
		return &model.Table{Schema: parts[0], Name: parts[1]}
	default:
		at.in(model.KindTable, name).wrong(badName)
		return &model.Table{Name: sqltext.Ident{Text: name}}
	}
}

// sameName goes by PostgreSQL, which tells the most names apart.
func sameName(a, b sqltext.Ident) bool { return a.Fold(sqltext.Postgres) == b.Fold(sqltext.Postgres) }

// columnsOf returns the numbers of columns, adding those that the table lacks.
func columnsOf(at place, t *model.Table, names []string) model.Columns {
	var columns model.Columns
	for _, name := range names {
		parts := sqltext.ParseName(name)
		if len(parts) != 1 {
			at.wrong("column %q %s", name, badName)
			parts = []sqltext.Ident{{Text: name}}
		}
		i := slices.IndexFunc(t.Columns, func(c sqltext.Ident) bool { return sameName(c, parts[0]) })
		if i < 0 {
			i, t.Columns = len(t.Columns), append(t.Columns, parts[0])
		}
		if columns.Has(i) {
			at.wrong("column %q is given twice", name)
		}
		columns = append(columns, i)
	}
	return columns
}

func (e declared) addField(f Field) {
	at := e.at.in(model.KindField, f.Name)
	if !at.named(f.Name, e.Field(f.Name) != nil) {
		return
	}
	names := f.Columns
	if len(names) == 0 {
		names = []string{cmp.Or(f.Column, f.Name)}
	} else if f.Column != "" {
		at.wrong("has both Column and Columns")
	}
	e.Fields = append(e.Fields, &model.Field{Name: f.Name, Columns: columnsOf(at, e.Table, names)})
}

func fieldName(f *model.Field) string { return f.Name }

func (e declared) addKey() {
	if len(e.spec.Key) == 0 {
		e.at.wrong("has no key")
	}
	for _, name := range e.spec.Key {
		at, f := e.at.in(model.KindKey, name), e.Field(name)
		switch {
		case f == nil:
			at.wrong("there is no such field%s", choices(e.Fields, fieldName))
		case slices.ContainsFunc(f.Columns, func(c int) bool { return e.Table.Key.Has(c) }):
			at.wrong("its column is in the key already")
		default:
			e.KeyFields, e.Table.Key = append(e.KeyFields, f), e.Table.Key.With(f.Columns...)
		}
	}
}

func (e declared) addGroups() {
	all := &model.Group{Name: All}
	for _, f := range e.Fields {
		all.Columns = all.Columns.With(f.Columns...)
	}
	e.Groups = []*model.Group{all, {Name: KeyOnly}}
	for _, name := range slices.Sorted(maps.Keys(e.spec.Groups)) {
		at := e.at.in(model.KindGroup, name)
		if e.Group(name) != nil {
			at.wrong("every entity has this group already")
		} else if at.named(name, false) {
			e.Groups = append(e.Groups, &model.Group{Name: name, Columns: e.groupColumns(at, e.spec.Groups[name])})
		}
	}
	e.Eager = groupOf(e.at.in(model.KindEagerGroup, e.spec.EagerGroup), e.Entity, e.spec.EagerGroup)
	for _, name := range e.spec.LazyGroups {
		if at := e.at.in(model.KindLazyGroup, name); at.named(name, false) {
			e.Lazy = append(e.Lazy, groupOf(at, e.Entity, name))
		}
	}
}

func (e declared) groupColumns(at place, members []string) (columns model.Columns) {
	for _, name := range members {
		switch f := e.Field(name); {
		case f != nil:
			columns = columns.With(f.Columns...)
		case e.Role(name) != nil:
			at.in(model.KindField, name).wrong("this relationship has no foreign key in %s; load it with a left join", e.Table)
		case !slices.ContainsFunc(e.spec.Relationships, func(r Relationship) bool { return r.Name == name }):
			at.in(model.KindField, name).wrong("there is no such field%s", choices(e.Fields, fieldName))
		}
	}
	return columns
}

// groupOf returns the named group, or All if there is no name or no such group.
func groupOf(at place, e *model.Entity, name string) *model.Group {
	if g := e.Group(cmp.Or(name, All)); g != nil {
		return g
	}
	at.wrong("%s has no such load group%s", e.Name, choices(e.Groups, func(g *model.Group) string { return g.Name }))
	return e.Group(All)
}
