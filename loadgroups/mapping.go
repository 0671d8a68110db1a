package loadgroups

import (
	"fmt"
	"slices"

	"github.com/cmpsql/cmpsql/internal/model"
)

// A Mapping is a valid [Spec]. It never changes, so connectors can share it.
type Mapping model.Sealed

// New validates spec. Its error has a line for each mistake, which names the
// entity and the part that is wrong. The mapping shares no memory with spec.
func New(spec Spec) (*Mapping, error) {
	var mistakes model.Mistakes
	b := builder{Mapping: &model.Mapping{}, root: place{mistakes: &mistakes}}
	b.build(spec)
	if mistakes != nil {
		return nil, mistakes
	}
	return (*Mapping)(model.Seal(b.Mapping)), nil
}

// SQL returns the query of an entity's finder. If several finders have the
// same query, it starts with a comment that tells the driver which is meant.
// For a finder that a descriptor could not compile, the error says why.
func (m *Mapping) SQL(entity, finder string) (string, error) {
	resolved := (*model.Sealed)(m).Open()
	if err := resolved.Unusable[entity]; err != nil {
		return "", err
	}
	e := resolved.Entity(entity)
	if e == nil {
		return "", fmt.Errorf("loadgroups: there is no entity %q%s", entity, choices(resolved.Entities, entityName))
	}
	f := e.Finder(finder)
	if f == nil {
		return "", fmt.Errorf("loadgroups: entity %q has no finder %q%s", entity, finder,
			choices(e.Finders, func(f *model.Finder) string { return f.Name }))
	}
	return f.SQL, f.Err
}

// Problems returns an error for each part of a descriptor that had to be
// left out, such as a finder that does not compile. The rest is usable.
func (m *Mapping) Problems() []error { return slices.Clone((*model.Sealed)(m).Open().Problems) }

func entityName(e *model.Entity) string { return e.Name }

// A builder resolves a Spec in passes, as each kind of name refers to the kinds before it.
type builder struct {
	*model.Mapping
	root     place
	entities []declared
}

// declared is an entity in both of its forms.
type declared struct {
	*model.Entity
	spec Entity
	at   place
}

func (b *builder) build(spec Spec) {
	atDefaults := b.root.in(model.KindDefaults, "")
	defaults := spec.ReadAhead.resolve(atDefaults, nil, model.ReadAhead{})
	if len(spec.ReadAhead.Joins) > 0 {
		atDefaults.in(model.KindReadAhead, "").wrong("left joins belong to an entity, a finder or a relationship")
	}
	maxLists := resolveMaxLists(atDefaults, spec.ListCacheMax, -1)

	for _, e := range spec.Entities {
		b.addEntity(e, maxLists)
	}
	for _, e := range b.entities {
		for _, r := range e.spec.Relationships {
			b.addRole(e, r)
		}
	}
	b.addWaysBack()
	for _, e := range b.entities {
		e.addGroups()
	}
	for _, e := range b.entities {
		base := defaults
		if base.Group = e.Group(All); e.spec.ReadAhead.Group == "" {
			base.Group = groupOf(e.at.in(model.KindReadAhead, "").in(model.KindGroup, spec.ReadAhead.Group),
				e.Entity, spec.ReadAhead.Group)
		}
		e.ReadAhead = e.spec.ReadAhead.resolve(e.at, e.Entity, base)
	}
	for _, e := range b.entities {
		e.tuneRoles()
		b.addFinders(e)
	}
	b.tellFindersApart()
}

func resolveMaxLists(at place, declared, inherited int) int {
	switch {
	case declared == 0:
		return inherited
	case declared < NoLists:
		at.in(model.KindListCacheMax, "").wrong("is %d, and must be 1 or more, or NoLists", declared)
	}
	return max(declared, 0)
}

// target returns the entity that a declaration refers to, or nil.
func (b *builder) target(at place, name string) *model.Entity {
	e := b.Entity(name)
	if e == nil {
		at.wrong("there is no entity %q%s", name, choices(b.Entities, entityName))
	}
	return e
}
