package loadgroups

import (
	"slices"

	"github.com/cmpsql/cmpsql/internal/model"
)

func (b *builder) addRole(e declared, r Relationship) {
	at := e.at.in(model.KindRelationship, r.Name)
	if !at.named(r.Name, e.Field(r.Name) != nil || e.Role(r.Name) != nil) {
		return
	}
	role := &model.Role{Name: r.Name, Owner: e.Entity, Target: b.target(at, r.To), Many: r.Many}
	if role.Target == nil {
		return
	}
	switch foreign, inverse := len(r.ForeignKey) > 0, len(r.InverseKey) > 0; {
	case r.Table != "" && foreign && inverse:
		table := b.relationTable(at, r)
		role.In, role.Out = reference(at, table, r.InverseKey, role.Owner), reference(at, table, r.ForeignKey, role.Target)
		if slices.Equal(role.In.Columns, role.Out.Columns) {
			at.wrong("ForeignKey and InverseKey are the same columns")
		}
		table.Key = role.In.Columns.With(role.Out.Columns...)
	case r.Table != "":
		at.wrong("a relation table needs both ForeignKey and InverseKey")
		return
	case foreign && inverse:
		at.wrong("ForeignKey and InverseKey together need a Table")
		return
	case inverse:
		role.In = reference(at, role.Target.Table, r.InverseKey, role.Owner)
	case r.Many:
		at.wrong("a relationship to many needs an InverseKey, the columns that hold the key of %s", e.Name)
		return
	case foreign:
		role.Out = reference(at, e.Table, r.ForeignKey, role.Target)
	default:
		role.Out = reference(at, e.Table, defaultForeignKey(r.Name, role.Target), role.Target)
	}
	connect(role)
}

func defaultForeignKey(name string, target *model.Entity) []string {
	if len(target.KeyFields) <= 1 {
		return []string{name}
	}
	var columns []string
	for _, f := range target.KeyFields {
		columns = append(columns, name+"_"+f.Name)
	}
	return columns
}

// relationTable returns the table that the way back has declared, or a new one.
func (b *builder) relationTable(at place, r Relationship) *model.Table {
	table, unreported := newTable(at, r.Table), place{mistakes: new(model.Mistakes)}
	columnsOf(unreported, table, slices.Concat(r.InverseKey, r.ForeignKey))
	for _, other := range b.Tables {
		if other.Entity != nil || !sameName(other.Name, table.Name) || !sameName(other.Schema, table.Schema) {
			continue
		}
		both := model.Table{Columns: slices.Clone(other.Columns)}
		columnsOf(unreported, &both, slices.Concat(r.InverseKey, r.ForeignKey))
		if len(both.Columns) == len(other.Columns) && len(both.Columns) == len(table.Columns) {
			return other
		}
	}
	b.Tables = append(b.Tables, table)
	return table
}

// reference returns the table's foreign key with the given columns, adding it if need be.
func reference(at place, t *model.Table, names []string, target *model.Entity) *model.Reference {
	columns := columnsOf(at, t, names)
	if want := len(target.Table.Key); want > 0 && len(columns) != want {
		at.wrong("the key of %s has %d columns, not %d", target.Name, want, len(columns))
	}
	for _, ref := range t.References {
		if ref.Target == target && slices.Equal(ref.Columns, columns) {
			return ref
		}
	}
	ref := &model.Reference{Table: t, Columns: columns, Target: target, Index: t.ByKey}
	if t.ByKey == nil || !slices.Equal(columns, t.Key) {
		ref.Index = &model.Index{Table: t, Columns: columns, Owner: target}
	}
	t.References = append(t.References, ref)
	return ref
}

// connect makes a role known to its owner and its foreign keys.
func connect(r *model.Role) {
	r.Owner.Roles = append(r.Owner.Roles, r)
	first := r.First()
	if first.Role == nil && first != first.Table.ByKey {
		first.Role = r
	}
	if r.Out == nil {
		return
	}
	if r.Out.Role == nil {
		r.Out.Role = r
	}
	r.Path = &model.Index{Table: first.Table, Columns: first.Columns, Owner: r.Owner, Role: r, Joined: r.Out}
	if r.In == nil {
		r.Owner.Fields = append(r.Owner.Fields, &model.Field{Name: r.Name, Columns: r.Out.Columns})
	}
}

// addWaysBack lets SQL follow each relationship in both directions.
func (b *builder) addWaysBack() {
	for _, e := range b.Entities {
		for _, r := range e.Roles {
			if !slices.ContainsFunc(r.Target.Roles, func(back *model.Role) bool { return back.In == r.Out && back.Out == r.In }) {
				connect(&model.Role{Owner: r.Target, Target: e, Many: r.Out != nil, In: r.Out, Out: r.In})
			}
		}
	}
}

func (e declared) tuneRoles() {
	for _, role := range e.Roles {
		// An entity's joins are for its finders.
		role.ReadAhead = role.Target.ReadAhead
		role.ReadAhead.Joins = nil
	}
	for _, r := range e.spec.Relationships {
		if role := e.Role(r.Name); role != nil {
			role.ReadAhead = r.ReadAhead.resolve(e.at.in(model.KindRelationship, r.Name), role.Target, role.ReadAhead)
			role.Owners = r.ReadAhead.PageSize
		}
	}
}
