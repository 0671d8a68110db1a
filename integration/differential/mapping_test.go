package differential

import (
	"slices"

	"github.com/cmpsql/cmpsql/loadgroups"
)

// newSpec maps every table, with any groups, strategies and joins.
func newSpec(r dice, s *schema) loadgroups.Spec {
	var spec loadgroups.Spec
	for _, t := range s.tables {
		spec.Entities = append(spec.Entities, newEntity(r, s, t))
	}
	for i := range spec.Entities {
		e := &spec.Entities[i]
		e.ReadAhead = newReadAhead(r, spec, e.Name)
		for j := range e.Relationships {
			if role := &e.Relationships[j]; r.oneIn(2) {
				role.ReadAhead = newReadAhead(r, spec, role.To)
			}
		}
	}
	return spec
}

func newEntity(r dice, s *schema, t *table) loadgroups.Entity {
	e := loadgroups.Entity{Name: t.name, Key: names(t.key), ListCacheMax: oneOf(r, 0, 0, 0, 0, 1, 2)}
	var fields []string
	for _, c := range t.columns {
		isKey := slices.Contains(t.key, c)
		if isKey || c.name == "n" || c.of == nil && !r.oneIn(12) {
			e.Fields = append(e.Fields, loadgroups.Field{Name: c.name})
			if !isKey {
				fields = append(fields, c.name)
			}
		}
	}
	for _, ref := range t.references {
		fields = append(fields, ref.name)
		e.Relationships = append(e.Relationships,
			loadgroups.Relationship{Name: ref.name, To: ref.to.name, ForeignKey: names(ref.columns)})
	}
	for _, ref := range s.referrers(t) {
		if !r.oneIn(4) {
			e.Relationships = append(e.Relationships, loadgroups.Relationship{
				Name: ref.from.name + "_" + ref.name, To: ref.from.name, Many: true, InverseKey: names(ref.columns),
			})
		}
	}
	if s.link != nil && s.link.references[0].to == t {
		a, b := s.link.references[0], s.link.references[1]
		e.Relationships = append(e.Relationships, loadgroups.Relationship{
			Name: "linked", To: b.to.name, Many: true, Table: s.link.name, InverseKey: names(a.columns), ForeignKey: names(b.columns),
		})
	}
	e.Groups = map[string][]string{"one": someOf(r, fields, 4), "two": someOf(r, fields, 4)}
	e.EagerGroup = anyGroup(r)
	e.LazyGroups = oneOf(r, nil, []string{"one"}, []string{"one", "two"})
	return e
}

func anyGroup(r dice) string { return oneOf(r, "", loadgroups.All, loadgroups.KeyOnly, "one", "two") }

func newReadAhead(r dice, spec loadgroups.Spec, entity string) loadgroups.ReadAhead {
	ahead := loadgroups.ReadAhead{PageSize: oneOf(r, 0, 0, 0, 2, 4), Group: anyGroup(r)}
	switch n := r.IntN(12); {
	case n == 0:
		ahead.Strategy = loadgroups.None
	case n < 7:
		ahead.Strategy = loadgroups.OnLoad
	default:
		ahead.Strategy, ahead.Joins = loadgroups.OnFind, newJoins(r, spec, entity, r.IntN(3))
	}
	return ahead
}

func newJoins(r dice, spec loadgroups.Spec, entity string, depth int) []loadgroups.Join {
	if depth == 0 {
		return nil
	}
	owner := spec.Entities[slices.IndexFunc(spec.Entities, func(e loadgroups.Entity) bool { return e.Name == entity })]
	return mapped(someOf(r, owner.Relationships, 2), func(role loadgroups.Relationship) loadgroups.Join {
		return loadgroups.Join{Relationship: role.Name, Group: anyGroup(r), Joins: newJoins(r, spec, role.To, r.IntN(depth))}
	})
}
