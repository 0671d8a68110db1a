package differential

import (
	"fmt"
	"slices"
	"strings"
)

// A shape is a query with holes: {0} and {1} for a key's parts, and {c} for a small constant.
type shape struct {
	text      string
	keyOf     *table
	outputs   []*column // by place in the result; later places hold no key
	unordered bool
	impure    bool
	mayFail   bool
}

// A slot is the places in a result that make up a key.
type slot struct {
	of *table
	at []int
}

func (s *schema) slots(outputs []*column) (slots []slot) {
	add := func(of *table, columns []*column) {
		at := mapped(columns, func(c *column) int { return slices.Index(outputs, c) })
		if !slices.Contains(at, -1) {
			slots = append(slots, slot{of, at})
		}
	}
	for _, t := range s.all() {
		if !t.link {
			add(t, t.key)
		}
		for _, ref := range t.references {
			add(ref.to, ref.columns)
		}
	}
	return slots
}

// A shaper writes queries on a schema.
type shaper struct {
	*schema
	dice
	// plain favours the forms that a mapping recognises.
	plain bool
}

// columns chooses a select list. Most have n, so that a stale answer shows.
func (s shaper) columns(t *table, withKey bool) []*column {
	var chosen []*column
	if withKey {
		chosen = slices.Clone(t.key)
	}
	if s.oneIn(2) {
		chosen = append(chosen, oneOf(s.dice, t.references...).columns...)
	}
	for _, c := range t.columns {
		if c.of == nil && (s.oneIn(3) || c.name == "n" && !s.oneIn(5)) {
			chosen = append(chosen, c)
		}
	}
	if len(chosen) == 0 {
		return t.columns
	}
	return shuffled(s.dice, chosen)
}

// selection writes a select list, with the key or without.
func (s shaper) selection(prefix string, t *table, withKey bool) (string, []*column) {
	if s.oneIn(8) {
		return prefix + "*", t.columns
	}
	columns := s.columns(t, withKey)
	return list(prefix, columns), columns
}

// order is total, since the database may break ties as it likes.
func (s shaper) order(prefix string, t *table) string {
	first := oneOf(s.dice, "", "", "", prefix+"n, ", prefix+"n DESC, ")
	return " ORDER BY " + first + list(prefix, t.key) + oneOf(s.dice, "", "", " DESC")
}

func (s shaper) match(prefix string, columns []*column) string {
	form := oneOf(s.dice, "%s = {%d}", "%s = {%d}", "%s = {%d}", "%s={%d}", "{%[2]d} = %[1]s", "(%s = {%d})")
	if !s.plain && s.oneIn(10) {
		form = "%s IN ({%d})"
	}
	parts := make([]string, len(columns))
	for i, c := range columns {
		parts[i] = fmt.Sprintf(form, prefix+c.name, i)
	}
	return strings.Join(parts, " AND ")
}

// on joins the table with a reference to the one that it refers to.
func on(from string, ref *reference, to string) string {
	parts := make([]string, len(ref.columns))
	for i, c := range ref.columns {
		parts[i] = to + ref.to.key[i].name + " = " + from + c.name
	}
	return strings.Join(parts, " AND ")
}

func (s shaper) newList() shape {
	t := oneOf(s.dice, s.tables...)
	ref := oneOf(s.dice, t.references...)
	selected, outputs := s.selection("", t, true)
	if s.oneIn(3) {
		selected, outputs = list("", t.key), t.key
	}
	from := " FROM " + t.name + oneOf(s.dice, "", "", "", " WHERE n >= {c}", " WHERE d <> 0")
	switch s.IntN(10) {
	case 0: // with repeats and NULLs
		return shape{text: "SELECT " + list("", ref.columns) + from + s.order("", t), outputs: ref.columns}
	case 1:
		selected, outputs = s.selection("x.", t, true)
		return shape{outputs: outputs, text: fmt.Sprintf("SELECT %s FROM %s x JOIN %s y ON %s%s",
			selected, t.name, ref.to.name, on("x.", ref, "y."), s.order("x.", t))}
	case 2:
		return shape{text: "SELECT " + selected + from, outputs: outputs, unordered: true}
	default:
		limit := oneOf(s.dice, "", "", "", " LIMIT 7", " LIMIT 10 OFFSET 2")
		return shape{text: "SELECT " + selected + from + s.order("", t) + limit, outputs: outputs}
	}
}

// newLookup returns a query that takes a key of t.
func (s shaper) newLookup(t *table) shape {
	var q shape
	referrers := s.referrers(t)
	switch n := s.IntN(20); {
	case n == 0:
		q = s.withEffects(t)
	case n < 3 && s.link != nil && s.link.references[0].to == t:
		q = s.linked()
	case n < 5:
		q = s.parent(oneOf(s.dice, t.references...))
	case n < 12 && len(referrers) > 0:
		if ref := oneOf(s.dice, referrers...); s.special() {
			q = s.summary(ref)
		} else {
			q = s.children(ref)
		}
	case s.special():
		q = s.computed(t)
	default:
		selected, outputs := s.selection("", t, s.oneIn(3))
		tail := oneOf(s.dice, "", "", "", "", " LIMIT 1", " ORDER BY "+list("", t.key)+" LIMIT 1", " -- why?", ";")
		q = shape{text: "SELECT " + selected + " FROM " + t.name + " WHERE " + s.match("", t.key) + tail, outputs: outputs}
	}
	q.keyOf = t
	return q
}

func (s shaper) special() bool { return s.oneIn(6) || !s.plain && s.oneIn(2) }

func (s shaper) children(ref *reference) shape {
	t := ref.from
	selected, outputs := s.selection("", t, !s.oneIn(4))
	q := shape{text: "SELECT " + selected + " FROM " + t.name + " WHERE " + s.match("", ref.columns), outputs: outputs}
	if q.unordered = s.oneIn(4); !q.unordered {
		q.text += s.order("", t)
	}
	return q
}

func (s shaper) parent(ref *reference) shape {
	selected, outputs := s.selection("p.", ref.to, s.oneIn(2))
	form := oneOf(s.dice, "%s c JOIN %s p ON %s WHERE", "%s c, %s p WHERE %s AND", "%s c LEFT JOIN %s p ON %s WHERE")
	from := fmt.Sprintf(form, ref.from.name, ref.to.name, on("c.", ref, "p."))
	return shape{text: "SELECT " + selected + " FROM " + from + " " + s.match("c.", ref.from.key), outputs: outputs}
}

func (s shaper) linked() shape {
	a, b := s.link.references[0], s.link.references[1]
	switch s.IntN(3) {
	case 0:
		return shape{outputs: b.columns, unordered: true,
			text: "SELECT " + list("", b.columns) + " FROM link WHERE " + s.match("", a.columns)}
	case 1:
		selected, outputs := s.selection("x.", b.to, true)
		return shape{outputs: outputs, text: fmt.Sprintf("SELECT %s FROM link l JOIN %s x ON %s WHERE %s%s",
			selected, b.to.name, on("l.", b, "x."), s.match("l.", a.columns), s.order("x.", b.to))}
	default:
		selected, outputs := s.selection("", b.to, true)
		return shape{outputs: outputs, text: fmt.Sprintf("SELECT %s FROM %s WHERE (%s) IN (SELECT %s FROM link WHERE %s)%s",
			selected, b.to.name, list("", b.to.key), list("", b.columns), s.match("", a.columns), s.order("", b.to))}
	}
}
