package recognize

import (
	"cmp"
	"slices"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// A matcher tries a statement against one index.
type matcher struct {
	Lookup
	first, second *source // second is set for a joined index
	inner         scope   // of the conditions on first
}

func (r *Recognizer) lookup(s *sqltext.Statement, outline *sqltext.Select, sc scope) *Lookup {
	if !outline.Complete || s.Params == nil || len(s.Params) != s.NumArgs || s.NumArgs > maxKeyColumns ||
		len(sc.sources) > 2 || slices.ContainsFunc(sc.sources, func(src *source) bool { return src.table == nil }) {
		return nil
	}
	m := &matcher{Lookup: Lookup{scope: sc, asMapped: true}, inner: sc}
	var matched bool
	if len(outline.Conditions) == 1 && outline.Conditions[0].Sub != nil {
		matched = len(sc.sources) == 1 && m.matchSubquery(r, outline.Conditions[0])
	} else {
		matched = m.matchJoin(outline.Conditions)
	}
	if !matched || len(m.Args) != s.NumArgs || outline.Limited && !m.Index.Single() ||
		!m.matchItems(outline.Items) || !m.matchOrder(outline) {
		return nil
	}
	m.keyed = m.first
	if m.Placings = sc.placings(m.first); m.second != nil {
		m.Placings = append(m.Placings, sc.placings(m.second)...)
	}
	return &m.Lookup
}

// matchJoin takes one table, or two that are joined by a foreign key.
func (m *matcher) matchJoin(conditions []sqltext.Condition) bool {
	sources := m.scope.sources
	joins := slices.DeleteFunc(slices.Clone(conditions), func(c sqltext.Condition) bool { return c.Right == nil })
	if !m.matchKey(slices.DeleteFunc(slices.Clone(conditions), func(c sqltext.Condition) bool { return c.Right != nil })) {
		return false
	}
	if len(sources) == 1 {
		return len(joins) == 0
	}
	m.second = sources[1-slices.Index(sources, m.first)]
	if m.scope.same(cmp.Or(m.first.Alias, m.first.Name), cmp.Or(m.second.Alias, m.second.Name)) {
		return false
	}
	var foreign, key model.Columns
	for _, c := range joins {
		left, a := m.resolve(m.scope, c.Left[0])
		right, b := m.resolve(m.scope, *c.Right)
		if left == m.first {
			left, right, a, b, m.LinkFirst = right, left, b, a, true
		}
		if left != m.second || right != m.first {
			return false
		}
		foreign, key = append(foreign, b), append(key, a)
	}
	return m.matchPath(foreign, key)
}

// matchSubquery takes "key IN (SELECT foreign key FROM … WHERE …)".
func (m *matcher) matchSubquery(r *Recognizer, c sqltext.Condition) bool {
	m.second, m.inner, m.Once = m.scope.sources[0], r.scopeOf(c.Sub), true
	if len(m.inner.sources) != 1 || len(c.Sub.Items) != len(c.Left) || c.Sub.Order != nil || c.Sub.Limited ||
		!m.matchKey(c.Sub.Conditions) {
		return false
	}
	var foreign, key model.Columns
	for i, item := range c.Sub.Items {
		link, a := m.inner.resolve(item.Column)
		target, b := m.scope.resolve(c.Left[i])
		if link == nil || target == nil {
			return false
		}
		foreign, key = append(foreign, a), append(key, b)
	}
	return m.matchPath(foreign, key) && (!c.Scalar || m.Index.Single())
}

// matchKey finds the index whose columns the conditions set to arguments.
func (m *matcher) matchKey(conditions []sqltext.Condition) bool {
	args := make(map[int]int)
	for _, c := range conditions {
		src, column := m.resolve(m.inner, c.Left[0])
		if _, twice := args[column]; twice || c.Sub != nil || c.Right != nil || src == nil || m.first != nil && src != m.first {
			return false
		}
		m.first, args[column] = src, c.Arg
	}
	if m.first == nil {
		return false
	}
	indexes := []*model.Index{m.first.table.ByKey}
	for _, ref := range m.first.table.References {
		indexes = append(indexes, ref.Index)
	}
	for _, x := range indexes {
		if x == nil || len(x.Columns) != len(args) {
			continue
		}
		m.Index, m.Args = x, nil
		for _, column := range x.Columns {
			if arg, ok := args[column]; ok && !slices.Contains(m.Args, arg) {
				m.Args = append(m.Args, arg)
			}
		}
		if len(m.Args) == len(args) {
			return true
		}
	}
	return false
}

// matchPath finds the role that goes on from the index by the given pairs of columns.
func (m *matcher) matchPath(foreign, key model.Columns) bool {
	for _, role := range m.Index.Owner.Roles {
		if role.Path == nil || role.First() != m.Index || role.Target.Table != m.second.table || len(key) != len(role.Out.Columns) {
			continue
		}
		paired := true
		for i, column := range role.Target.Table.Key {
			j := slices.Index(key, column)
			paired = paired && j >= 0 && foreign[j] == role.Out.Columns[i]
		}
		if paired {
			m.Index = role.Path
			return true
		}
	}
	return false
}

// resolve also notes what the answer depends on.
func (m *matcher) resolve(sc scope, c sqltext.Column) (*source, int) {
	src, column := sc.resolve(c)
	if src == nil {
		return nil, -1
	}
	m.asMapped = m.asMapped && c.Name == src.table.Columns[column]
	if len(sc.sources) == 2 && c.Table.Text == "" {
		m.Unqualified = append(m.Unqualified, Bare{Table: sc.sources[1-slices.Index(sc.sources, src)].table, Name: c.Name})
	}
	return src, column
}

// offset returns the number that the first column of src has in the index.
func (m *matcher) offset(src *source) int {
	if src == m.second {
		return len(m.first.table.Columns)
	}
	return 0
}

func (m *matcher) matchItems(items []sqltext.Item) bool {
	for _, item := range items {
		if item.Star {
			sources := m.scope.starred(item)
			for _, src := range sources {
				m.Items = append(m.Items, Item{Column: m.offset(src), Star: src.table})
			}
			if len(sources) == 0 {
				return false
			}
			continue
		}
		src, column := m.resolve(m.scope, item.Column)
		if src == nil {
			return false
		}
		m.asMapped = m.asMapped && item.Alias.Text == item.Alias.Fold(sqltext.Postgres)
		m.Items = append(m.Items, Item{Column: m.offset(src) + column, Alias: m.scope.nameOf(item)})
	}
	return true
}

func (m *matcher) matchOrder(outline *sqltext.Select) bool {
	for _, term := range outline.Order {
		c := term.Column
		// A bare name means a column of the result, if there is one so named.
		named := slices.DeleteFunc(slices.Clone(outline.Items), func(item sqltext.Item) bool {
			return c.Table.Text != "" || !m.scope.same(item.Alias, c.Name)
		})
		if len(named) > 0 {
			if src, _ := m.scope.resolve(c); len(named) > 1 || src != nil {
				return false
			}
			c = named[0].Column
		}
		src, column := m.resolve(m.scope, c)
		// One row needs no order, but a column that cannot be sorted is an error all the same.
		if src == nil || m.Index.Single() && !m.Index.Identity().Has(m.offset(src)+column) {
			return false
		}
		if !m.Index.Single() {
			m.Order = append(m.Order, model.Term{Column: m.offset(src) + column, Descending: term.Descending})
		}
	}
	return true
}
