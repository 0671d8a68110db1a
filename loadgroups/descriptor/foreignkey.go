package descriptor

import (
	"cmp"
	"slices"
	"strings"
)

// mapRelation finds a relation's table and columns, and reports whether they are sound.
func (r *reader) mapRelation(rel *relation, preferTable bool) bool {
	before, left, right := len(r.mistakes), rel.roles[0], rel.roles[1]
	table, foreign := r.child(rel.jboss, "relation-table-mapping"), r.child(rel.jboss, "foreign-key-mapping")
	if foreign != nil && left.many && right.many {
		r.wrong(foreign.Position, "a many-to-many relation needs a relation table, not <foreign-key-mapping>")
	}
	if r.hasTable(rel, preferTable) {
		rel.table = cmp.Or(r.optional(table, "table-name"),
			sqlName(strings.Join([]string{left.bean.Name, left.fieldName(), right.bean.Name, right.fieldName()}, "_")))
	}
	left.key, right.key = r.keyColumns(left), r.keyColumns(right)
	switch at := cmp.Or(rel.jboss, rel.ejb).Position; {
	case len(r.mistakes) > before:
	case rel.table != "" && (left.key == nil || right.key == nil):
		r.wrong(at, "both roles of a relation table need key fields, so neither can have an empty <key-fields>")
	case left.key == nil && right.key == nil:
		r.wrong(at, "the relation has no foreign key; give <key-fields> to the role whose key it holds")
	}
	return len(r.mistakes) == before
}

func (r *reader) hasTable(rel *relation, preferTable bool) bool {
	return r.child(rel.jboss, "relation-table-mapping") != nil || rel.roles[0].many && rel.roles[1].many ||
		preferTable && r.child(rel.jboss, "foreign-key-mapping") == nil
}

// keyColumns returns the columns that hold a role's key, or nil if none do.
func (r *reader) keyColumns(s *role) []string {
	declared := r.child(s.jboss, "key-fields")
	switch {
	case declared == nil:
		return r.defaultKeyColumns(s)
	case len(declared.All("key-field")) == 0:
		return nil
	case s.table == "" && s.many:
		r.wrong(declared.Position, "a foreign key cannot refer to the many side; move <key-fields> to the other role")
		return nil
	}
	byField := make(map[string]*element)
	for _, e := range declared.All("key-field") {
		name := r.required(e, "field-name")
		if !slices.Contains(s.bean.Key, name) || byField[name] != nil {
			r.wrong(e.Position, "the key field %q is unknown or declared twice; the key of %s is: %s",
				name, s.bean.Name, strings.Join(s.bean.Key, ", "))
			return nil
		}
		byField[name] = e
	}
	var columns []string
	for _, name := range s.bean.Key {
		e, f := byField[name], s.bean.field(name)
		if e == nil {
			r.wrong(declared.Position, "<key-fields> lacks %q, which is in the key of %s", name, s.bean.Name)
		}
		columns = append(columns, r.columns(f, cmp.Or(r.optional(e, "column-name"), f.column), e)...)
	}
	return columns
}

func (r *reader) defaultKeyColumns(s *role) []string {
	var base string
	switch {
	case s.table != "" && s.bean == s.other.bean:
		base = s.fieldName()
	case s.table != "":
		base = sqlName(s.bean.Name)
	case s.many, !s.other.many && s.other.cmrField == "":
		return nil
	default:
		base = s.other.fieldName()
	}
	var columns []string
	for _, name := range s.bean.Key {
		f, column := s.bean.field(name), base
		if len(s.bean.Key) > 1 {
			column += "_" + name
		}
		columns = append(columns, r.columns(f, column, f.jboss)...)
	}
	return columns
}
