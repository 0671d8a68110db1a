package loadgroups

import (
	"context"
	"slices"

	"github.com/cmpsql/cmpsql/internal/model"
)

// A Strategy says when the rows of a list are loaded.
type Strategy string

const (
	// OnLoad loads a window of rows at the first access to one of them.
	OnLoad Strategy = "on-load"
	// OnFind loads all of them with the finder.
	OnFind Strategy = "on-find"
	// None reads no other row than the one asked for, and keeps the driver
	// from learning loops over the list.
	None Strategy = "none"
)

// ReadAhead says how a list is loaded. A zero field is inherited: a finder or
// relationship takes it from the entity that it leads to, that from the
// [Spec], and that from the driver's settings.
type ReadAhead struct {
	// Strategy is [OnFind] if it is not set and there are Joins.
	Strategy Strategy
	// PageSize is how many rows of the list a window has.
	PageSize int
	// Group is the load group to read ahead. It defaults to [All].
	Group string
	// Joins are relationships to load in the same statement. They need [OnFind].
	Joins []Join
}

// A Join is a relationship that is loaded with its owner, by a left join.
type Join struct {
	// Relationship names one of the owner's.
	Relationship string
	// Group is the target's load group. It defaults to [All].
	Group string
	// Joins are the target's relationships to load as well.
	Joins []Join
}

// WithReadAhead returns a context that overrides the read-ahead of the query
// that it is passed to. If r names a group or relationship that the query's
// entity lacks, the query fails with an error that says so.
//
// With [None], any query goes to the database as it is, mapped or not.
func WithReadAhead(ctx context.Context, r ReadAhead) context.Context {
	return model.WithOverride(ctx, &model.Override{
		None: r.Strategy == None,
		Apply: func(e *model.Entity, base model.ReadAhead) (model.ReadAhead, error) {
			var mistakes model.Mistakes
			resolved := r.resolve(place{mistakes: &mistakes}.in(model.KindEntity, e.Name), e, base)
			if mistakes != nil {
				return base, mistakes
			}
			return resolved, nil
		},
	})
}

// maxJoins bounds the joins of one statement, as SQLite does. It also stops a
// slice of joins that contains itself.
const maxJoins = 60

func (r ReadAhead) isZero() bool {
	return r.Strategy == "" && r.PageSize == 0 && r.Group == "" && len(r.Joins) == 0
}

// resolve lays r over base for a list of e. With a nil e, names are not looked up.
func (r ReadAhead) resolve(at place, e *model.Entity, base model.ReadAhead) model.ReadAhead {
	at = at.in(model.KindReadAhead, "")
	switch {
	case slices.Contains([]Strategy{OnLoad, OnFind, None}, r.Strategy):
		base.Strategy = model.Strategy(r.Strategy)
	case r.Strategy != "":
		at.in(model.KindStrategy, string(r.Strategy)).wrong("must be on-load, on-find or none")
	case len(r.Joins) > 0:
		base.Strategy = model.OnFind
	}
	if r.PageSize < 0 {
		at.in(model.KindPageSize, "").wrong("is %d, and must be 1 or more", r.PageSize)
	} else if r.PageSize > 0 {
		base.PageSize = r.PageSize
	}
	if e == nil {
		return base
	}
	if r.Group != "" {
		base.Group = groupOf(at.in(model.KindGroup, r.Group), e, r.Group)
	}
	if len(r.Joins) > 0 {
		if r.Strategy == OnLoad || r.Strategy == None {
			at.wrong("left joins need the strategy on-find, not %s", r.Strategy)
		}
		left := maxJoins
		if base.Joins = resolveJoins(at, e, r.Joins, &left); left < 0 {
			at.wrong("has more than %d left joins", maxJoins)
		}
	}
	return base
}

func resolveJoins(at place, owner *model.Entity, joins []Join, left *int) []model.Join {
	var resolved []model.Join
	for _, j := range joins {
		if *left--; *left < 0 {
			return nil
		}
		at, role := at.in(model.KindJoin, j.Relationship), owner.Role(j.Relationship)
		switch {
		case role == nil:
			at.wrong("%s has no such relationship%s", owner.Name, choices(owner.Roles, func(r *model.Role) string { return r.Name }))
		case slices.ContainsFunc(resolved, func(other model.Join) bool { return other.Role == role }):
			at.wrong("is declared twice")
		default:
			resolved = append(resolved, model.Join{
				Role:  role,
				Group: groupOf(at.in(model.KindGroup, j.Group), role.Target, j.Group),
				Joins: resolveJoins(at, role.Target, j.Joins, left),
			})
		}
	}
	return resolved
}
