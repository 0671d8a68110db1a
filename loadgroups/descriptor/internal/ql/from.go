package ql

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// A source is one use of an entity's table.
type source struct {
	entity *model.Entity
	alias  string
	// root is the schema in the FROM clause that it is reached from.
	root *source
	// joins, for a root, are those reached from it.
	joins []*source
	// steps join it to its owner.
	steps []step
	// optional makes them left joins.
	optional bool
	// followed has the to-one relationships that paths have followed from it.
	followed map[*model.Role]*source
}

// A step is a table with its alias, and the condition that joins it.
type step struct{ table, on string }

func (t *translator) key(s *source) []string {
	return t.columns(s.alias, s.entity.Table, s.entity.Table.Key)
}

var plainAlias = regexp.MustCompile(`^[a-z][a-z0-9_]{0,29}$`)

// newAlias returns the variable's name if SQL can use it, or else one that no variable has.
func (t *translator) newAlias(at int, variable string) string {
	if t.tables++; t.tables > maxTables {
		fail(at, "the query needs more than %d tables", maxTables)
	}
	if plainAlias.MatchString(variable) && !sqltext.Reserved(t.Syntax, variable) {
		return variable
	}
	alias := "t" + strconv.Itoa(t.tables)
	for t.taken[alias] {
		alias += "_"
	}
	return alias
}

func (t *translator) declare(from []declaration) {
	for _, d := range from {
		t.taken[strings.ToLower(d.variable.text)] = true
	}
	for _, d := range from {
		name := strings.ToLower(d.variable.text)
		if t.variables[name] != nil {
			fail(d.variable.at, "the variable %s is declared twice", d.variable)
		}
		if d.collection != nil {
			owner, role := t.collection(d.collection)
			t.variables[name] = t.join(d.variable.at, owner, role, name)
			continue
		}
		e := t.entity(d.schema.at, cmp.Or(t.Names.Schemas[d.schema.text], d.schema.text))
		s := &source{entity: e, alias: t.newAlias(d.variable.at, name)}
		s.root, t.variables[name], t.roots = s, s, append(t.roots, s)
	}
}

// join adds the targets of a relationship to the FROM clause.
func (t *translator) join(at int, owner *source, role *model.Role, variable string) *source {
	s := &source{entity: role.Target, alias: t.newAlias(at, variable), root: owner.root, optional: t.alternative}
	target := t.table(role.Target.Table) + " " + s.alias
	switch {
	case role.In == nil:
		s.steps = []step{{target, equal(t.key(s), t.reference(owner.alias, role.Out))}}
	case role.Out == nil:
		s.steps = []step{{target, equal(t.reference(s.alias, role.In), t.key(owner))}}
	default:
		link, targetKey := t.link(at, owner, role)
		s.steps = []step{link, {target, equal(t.key(s), targetKey)}}
	}
	t.mayRepeat = t.mayRepeat || role.In != nil
	s.root.joins = append(s.root.joins, s)
	return s
}

// link returns the rows that hold the owner's key for a relationship, and
// their columns that hold the target's.
func (t *translator) link(at int, owner *source, role *model.Role) (link step, targetKey []string) {
	alias := t.newAlias(at, "")
	link = step{t.table(role.In.Table) + " " + alias, equal(t.reference(alias, role.In), t.key(owner))}
	if role.Out == nil {
		return link, t.columns(alias, role.Target.Table, role.Target.Table.Key)
	}
	return link, t.reference(alias, role.Out)
}

func (t *translator) reference(alias string, r *model.Reference) []string {
	return t.columns(alias, r.Table, r.Columns)
}

// follow returns the target of a to-one relationship, which is joined once.
// The join drops rows without a target, unless only one side of an OR needs it.
func (t *translator) follow(at int, owner *source, role *model.Role) *source {
	if owner.followed == nil {
		owner.followed = make(map[*model.Role]*source)
	}
	s := owner.followed[role]
	if s == nil {
		s = t.join(at, owner, role, "")
		owner.followed[role] = s
	}
	s.optional = s.optional && t.alternative
	return s
}

func (t *translator) fromClause() string {
	items := make([]string, len(t.roots))
	for i, root := range t.roots {
		items[i] = t.table(root.entity.Table) + " " + root.alias
		for _, s := range root.joins {
			for _, step := range s.steps {
				if s.optional {
					items[i] += " LEFT"
				}
				items[i] += " JOIN " + step.table + " ON " + step.on
			}
		}
	}
	return list(items)
}
