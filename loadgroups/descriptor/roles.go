package descriptor

import "slices"

const roleName = "ejb-relationship-role-name"

// pairRoles gives a relation's roles their elements in jbosscmp-jdbc.xml.
// Where names are missing or equal, the key fields may tell which is which.
// Their order never does, as a wrong guess would exchange two columns.
func (r *reader) pairRoles(rel *relation, preferTable bool) {
	elements, left, right := rel.jboss.All("ejb-relationship-role"), rel.roles[0], rel.roles[1]
	if len(elements) == 0 {
		return
	}
	if len(elements) > len(rel.roles) {
		r.wrong(elements[2].Position, "<ejb-relation> must have two roles, and has %d", len(elements))
		return
	}
	pairings := [][2]*role{{left, right}, {right, left}}
	keep := func(fits func(*element, *role) bool) {
		pairings = slices.DeleteFunc(pairings, func(p [2]*role) bool {
			return !fits(elements[0], p[0]) || len(elements) > 1 && !fits(elements[1], p[1])
		})
	}
	if keep(r.nameFits); len(pairings) == 0 {
		e := elements[len(elements)-1]
		if !r.nameFits(elements[0], left) && !r.nameFits(elements[0], right) {
			e = elements[0]
		}
		r.wrong(e.Position, "the role %q is unknown or declared twice; %s has %q and %q",
			r.optional(e, roleName), ejbFile, left.name, right.name)
		return
	}
	if len(pairings) > 1 {
		table := r.hasTable(rel, preferTable)
		keep(func(e *element, s *role) bool { return r.keyFits(e, s, table) })
	}
	if len(pairings) != 1 {
		// A relation that lacks a key is left out, whichever way round it is.
		if left.bean.hasKey() && right.bean.hasKey() {
			r.wrong(elements[0].Position, "this could be either role of the relation at %s:%d; "+
				"give each its own <%s>, the same in both files", rel.ejb.File, rel.ejb.Line, roleName)
		}
		return
	}
	for i, e := range elements {
		pairings[0][i].jboss = e
	}
}

func (r *reader) nameFits(e *element, s *role) bool {
	name := r.optional(e, roleName)
	return name == "" || name == s.name || s.name == "" && name != s.other.name
}

// keyFits reports whether s could have the <key-fields> of e.
func (r *reader) keyFits(e *element, s *role, table bool) bool {
	declared := r.child(e, "key-fields")
	fields := declared.All("key-field", "field-name")
	if len(fields) == 0 {
		return declared == nil || !s.other.many
	}
	return (table || !s.many) &&
		!slices.ContainsFunc(fields, func(f *element) bool { return !slices.Contains(s.bean.Key, r.text(f)) })
}
