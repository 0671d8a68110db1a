package descriptor

import (
	"cmp"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// A relation is an ejb-relation.
type relation struct {
	ejb, jboss *element
	roles      [2]*role
	// table is the relation table, or empty for foreign keys.
	table string
}

// A role is one side of a relation.
type role struct {
	*relation
	ejb, jboss *element
	name       string
	bean       *bean
	other      *role
	many       bool
	// cmrField leads to the other side. It is empty if the bean has no way there.
	cmrField string
	// key is the columns that hold this side's key, in the other's table or the relation table.
	key []string
}

// fieldName returns the cmr-field, or the name that JBoss makes up in its place.
func (s *role) fieldName() string {
	return cmp.Or(s.cmrField, sqlName(s.other.bean.Name)+"_"+cmp.Or(s.other.cmrField, "null"))
}

// readRelations returns the roles to declare.
func (r *reader) readRelations(f *files) []*role {
	preferTable := r.choice(r.defaults, "preferred-relation-mapping", "foreign-key", "relation-table") == "relation-table"
	var roles []*role
	for _, rel := range r.findRelations(f) {
		if !r.readRoles(rel, preferTable) {
			continue
		}
		left, right := rel.roles[0], rel.roles[1]
		usable := left.bean.hasKey() && right.bean.hasKey() && r.mapRelation(rel, preferTable)
		for _, s := range rel.roles {
			switch {
			case !usable:
				s.bean.targets[s.fieldName()] = nil
				r.names.Dropped[model.Member{Entity: s.bean.Name, Name: s.fieldName()}] = s.other.bean.Name
			case s.cmrField != "", s == left && right.cmrField == "":
				s.bean.targets[s.fieldName()], roles = s.other.bean, append(roles, s)
			}
		}
	}
	return roles
}

// findRelations pairs each relation's elements in the two files.
func (r *reader) findRelations(f *files) []*relation {
	var relations []*relation
	byName := make(map[string][]*relation)
	for _, e := range f.ejb.All("relationships", "ejb-relation") {
		rel, name := &relation{ejb: e}, r.optional(e, "ejb-relation-name")
		relations, byName[name] = append(relations, rel), append(byName[name], rel)
	}
	for _, e := range f.jboss.All("relationships", "ejb-relation") {
		name := r.required(e, "ejb-relation-name")
		switch found := byName[name]; {
		case name == "":
		case len(found) != 1:
			r.wrong(e.Position, "%s must have one relation called %q, and has %d", ejbFile, name, len(found))
		case found[0].jboss != nil:
			r.wrong(e.Position, "the relation %q is declared twice", name)
		default:
			found[0].jboss = e
		}
	}
	return relations
}

// readRoles reports whether a relation has two roles, each with a bean.
func (r *reader) readRoles(rel *relation, preferTable bool) bool {
	elements := rel.ejb.All("ejb-relationship-role")
	if len(elements) != len(rel.roles) {
		r.wrong(rel.ejb.Position, "<ejb-relation> must have two roles, and has %d", len(elements))
		return false
	}
	left, right := r.readRole(rel, elements[0]), r.readRole(rel, elements[1])
	rel.roles, left.other, right.other = [2]*role{left, right}, right, left
	if left.bean == nil || right.bean == nil {
		return false
	}
	r.pairRoles(rel, preferTable)
	return true
}

func (r *reader) readRole(rel *relation, e *element) *role {
	s := &role{relation: rel, ejb: e, name: r.optional(e, roleName)}
	r.required(e, "multiplicity")
	s.many = r.choice(e, "multiplicity", "One", "Many") == "Many"
	if field := r.child(e, "cmr-field"); field != nil {
		s.cmrField = r.required(field, "cmr-field-name")
	}
	source := r.child(e, "relationship-role-source")
	name := r.optional(source, "ejb-name")
	if s.bean = r.byName[name]; s.bean == nil {
		r.wrong(cmp.Or(source, e).Position, "the source of a role is %q, and must be a container-managed entity", name)
	}
	return s
}

// declare adds the relationship that is navigated from a role.
func (r *reader) declare(s *role) {
	rel := loadgroups.Relationship{Name: s.fieldName(), To: s.other.bean.Name, Many: s.other.many, Table: s.table}
	// Where both tables of a one-to-one have a foreign key, each side follows its own.
	if rel.ForeignKey = s.other.key; s.table != "" || rel.ForeignKey == nil {
		rel.InverseKey = s.key
	}
	at := r.note(s.bean.at.in(model.KindRelationship, rel.Name), cmp.Or(s.relation.jboss, s.ejb))
	rel.ReadAhead = r.readAhead(s.jboss, at, s.other.bean)
	s.bean.Relationships = append(s.bean.Relationships, rel)
}
