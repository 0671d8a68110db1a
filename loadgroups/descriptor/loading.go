package descriptor

import (
	"cmp"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// readLoading reads an entity's groups and read-ahead.
func (r *reader) readLoading(b *bean) {
	b.Groups = make(map[string][]string)
	for _, e := range b.jboss.All("load-groups", "load-group") {
		r.readGroup(b, e)
	}
	eager := r.child(b.jboss, "eager-load-group")
	b.EagerGroup = r.groupName(eager)
	r.note(b.at.in(model.KindEagerGroup, b.EagerGroup), eager)
	for _, e := range b.jboss.All("lazy-load-groups", "load-group-name") {
		b.LazyGroups = append(b.LazyGroups, r.text(e))
		r.note(b.at.in(model.KindLazyGroup, r.text(e)), e)
	}
	// The group of <defaults> is looked up in each entity.
	inherited := r.child(r.child(r.defaults, "read-ahead"), "eager-load-group")
	r.note(b.at.in(model.KindReadAhead, "").in(model.KindGroup, r.groupName(inherited)), inherited)
	b.ReadAhead, b.ListCacheMax = r.readAhead(b.jboss, b.at, b), r.listCacheMax(b.jboss)
}

func (r *reader) readGroup(b *bean, e *element) {
	name := r.required(e, "load-group-name")
	if name == "" {
		return
	}
	if _, taken := b.Groups[name]; taken {
		r.wrong(e.Position, "the load group %q of %s is declared twice", name, b.Name)
	}
	at := r.note(b.at.in(model.KindGroup, name), e)
	var members []string
	for _, member := range e.All("field-name") {
		if field := r.text(member); !b.drops(field) {
			members = append(members, field)
			r.note(at.in(model.KindField, field), member)
		}
	}
	b.Groups[name] = members
}

// groupName returns the group of an <eager-load-group>, or "" if there is none.
func (r *reader) groupName(e *element) string {
	if e == nil {
		return ""
	}
	return cmp.Or(r.text(e), loadgroups.KeyOnly)
}

func (r *reader) listCacheMax(parent *element) int {
	n, ok := r.number(parent, "list-cache-max", 0)
	if ok && n == 0 {
		return loadgroups.NoLists
	}
	return n
}

// readAhead reads the <read-ahead> in parent, for lists of a bean. That is
// nil for the defaults.
func (r *reader) readAhead(parent *element, at place, listed *bean) loadgroups.ReadAhead {
	e := r.child(parent, "read-ahead")
	at = r.note(at.in(model.KindReadAhead, ""), e)
	group := r.child(e, "eager-load-group")
	settings := r.strategyAndPage(e)
	settings.Group = r.groupName(group)
	r.note(at.in(model.KindGroup, settings.Group), group)

	joins := e.All("left-join")
	if len(joins) == 0 {
		return settings
	}
	if listed == nil {
		r.problem(joins[0].Position, "<left-join> is ignored in <defaults>")
		return settings
	}
	if s := cmp.Or(settings.Strategy, listed.ReadAhead.Strategy, r.strategy, loadgroups.OnLoad); s != loadgroups.OnFind {
		r.problem(joins[0].Position, "<left-join> is ignored, as the strategy is %s and not on-find", s)
		return settings
	}
	settings.Joins = r.joins(e, at, listed)
	return settings
}

// strategyAndPage reads the part of a <read-ahead> that needs no entity.
func (r *reader) strategyAndPage(e *element) loadgroups.ReadAhead {
	pageSize, _ := r.number(e, "page-size", 1)
	return loadgroups.ReadAhead{
		Strategy: loadgroups.Strategy(r.choice(e, "strategy", "on-load", "on-find", "none")),
		PageSize: pageSize,
	}
}

// joins reads the <left-join> elements in parent. The owner is nil below a
// relationship that does not exist, which loadgroups.New reports.
func (r *reader) joins(parent *element, at place, owner *bean) []loadgroups.Join {
	if owner == nil {
		return nil
	}
	var joins []loadgroups.Join
	for _, e := range parent.All("left-join") {
		for name := range e.Attributes {
			if name != "cmr-field" && name != "eager-load-group" {
				r.wrong(e.Position, "<left-join> takes the attributes cmr-field and eager-load-group, not %s", name)
			}
		}
		j := loadgroups.Join{Relationship: r.attribute(e, "cmr-field"), Group: r.attribute(e, "eager-load-group")}
		if !owner.drops(j.Relationship) {
			j.Joins = r.joins(e, r.note(at.in(model.KindJoin, j.Relationship), e), owner.targets[j.Relationship])
			joins = append(joins, j)
		}
	}
	return joins
}
