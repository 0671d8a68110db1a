package model

import (
	"cmp"
	"context"
	"slices"
)

// A Strategy says when rows are read ahead.
type Strategy string

// The strategies. The empty one is the connector's.
const (
	OnLoad Strategy = "on-load"
	OnFind Strategy = "on-find"
	None   Strategy = "none"
)

// ReadAhead is the settings for a list of one entity.
type ReadAhead struct {
	Strategy Strategy
	PageSize int // 0 for the connector's
	Group    *Group
	Joins    []Join
}

// Or fills in the connector's settings.
func (r ReadAhead) Or(connector ReadAhead) ReadAhead {
	r.Strategy, r.PageSize = cmp.Or(r.Strategy, connector.Strategy), cmp.Or(r.PageSize, connector.PageSize)
	return r
}

// A Join is a relationship that is loaded with its owner.
type Join struct {
	Role  *Role
	Group *Group
	Joins []Join
}

// An Override is read-ahead settings for one query.
type Override struct {
	// None reports the strategy none, which needs no entity.
	None bool
	// Apply lays the settings over those that a query of the entity would have.
	Apply func(*Entity, ReadAhead) (ReadAhead, error)
}

type overrideKey struct{}

// WithOverride returns a context that carries o.
func WithOverride(ctx context.Context, o *Override) context.Context {
	return context.WithValue(ctx, overrideKey{}, o)
}

// OverrideOf returns what WithOverride put in ctx, or nil.
func OverrideOf(ctx context.Context) *Override {
	o, _ := ctx.Value(overrideKey{}).(*Override)
	return o
}

// ToLoad returns the columns to load so that an entity has those asked for.
// The given group comes with the first access. A column outside it brings its
// field and each lazy group that holds it. What is loaded is left out.
func (e *Entity) ToLoad(asked, loaded Columns, first *Group) Columns {
	columns := first.Columns
	for _, column := range asked.Without(slices.Concat(e.Table.Key, loaded, columns)...) {
		for _, f := range e.Fields {
			if f.Columns.Has(column) {
				columns = columns.With(f.Columns...)
			}
		}
		for _, g := range e.Lazy {
			if g.Columns.Has(column) {
				columns = columns.With(g.Columns...)
			}
		}
	}
	// One answer must not mix two moments, so what is asked for comes again.
	return columns.Without(loaded...).With(asked...)
}
