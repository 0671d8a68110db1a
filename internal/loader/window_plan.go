package loader

import (
	"cmp"
	"slices"

	"github.com/cmpsql/cmpsql/internal/jointree"
	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/readahead"
)

// A windowPlan is what to load for a lookup.
type windowPlan struct {
	tree     *jointree.Tree
	unjoined func() *jointree.Tree
	pageSize int
}

func (t *transaction) planWindow(q *call, at readahead.Place) windowPlan {
	a, list := q.ask, at.ReadAhead
	if q.own && list.Group != nil {
		list.PageSize = q.settings.PageSize
	}
	if role := a.Index.Role; role != nil {
		if !q.own {
			list.PageSize = cmp.Or(role.Owners, list.PageSize)
		}
		plain := q.settings
		plain.Joins = nil
		return windowPlan{
			tree:     jointree.ForRole(a.Index, a.Columns, a.Order, q.settings),
			unjoined: func() *jointree.Tree { return jointree.ForRole(a.Index, a.Columns, a.Order, plain) },
			pageSize: max(list.PageSize, 1),
		}
	}

	e, asked, loaded := a.Index.Owner, a.Columns, t.cache.Loaded(nil, a)
	var joins []model.Join
	if q.own {
		if list.Group = q.settings.Group; q.settings.Strategy == model.OnFind && len(q.settings.Joins) > 0 {
			// It is a finder that happens to go by the key.
			joins, list.PageSize = q.settings.Joins, 1
		}
	}
	columns, navigated := asked, q.from.Navigated
	if !q.from.Exact {
		columns, navigated = e.ToLoad(asked, loaded, cmp.Or(list.Group, e.Eager)), asked.Without(loaded...).Without(e.Table.Key...)
	}
	joins, list.PageSize = t.followKeys(e, navigated, joins, list.PageSize)
	return windowPlan{
		tree:     jointree.ForEntity(e, columns, joins),
		unjoined: func() *jointree.Tree { return jointree.ForEntity(e, columns, nil) },
		pageSize: max(list.PageSize, 1),
	}
}

// followKeys treats asking for a foreign key as navigating its relationship:
// on-find adds a join, and if nothing else is missing the window is the role's.
func (t *transaction) followKeys(
	e *model.Entity, missing model.Columns, joins []model.Join, pageSize int,
) ([]model.Join, int) {
	for _, role := range e.Roles {
		if role.In != nil || !slices.ContainsFunc(role.Out.Columns, func(c int) bool { return missing.Has(c) }) {
			continue
		}
		settings := role.ReadAhead.Or(t.shared.limits.Mapped)
		if settings.Strategy == model.OnFind && !slices.ContainsFunc(joins, func(j model.Join) bool { return j.Role == role }) {
			joins = append(slices.Clip(joins), model.Join{Role: role, Group: settings.Group, Joins: settings.Joins})
		}
		if role.Out.Columns.Has(missing...) && pageSize > 0 {
			if pageSize = cmp.Or(role.Owners, pageSize); settings.Strategy == model.None {
				pageSize = 1
			}
		}
	}
	return joins, pageSize
}
