package descriptor

import (
	"cmp"
	"slices"
	"strings"
)

// Limits on dependent values, whose columns multiply with each level.
const (
	maxValueDepth   = 10
	maxValueColumns = 10000 // of all fields together
)

// valueClasses works out which fields have a dependent value class. JBoss
// asks the Java classes. The files show it only by the properties that a
// field overrides, or by a field that is named after a class.
type valueClasses struct {
	*report
	all     []*valueClass
	ofField map[*field]*valueClass
	columns int
}

type valueClass struct {
	at         position
	name       string
	properties []*valueProperty
	used       bool
}

type valueProperty struct {
	name, column string
	class        *valueClass // nil for one column
	// single says that it is one column, even if a class has its name.
	single bool
}

// A leaf is a property with one column: a.b, with the column a_b after the field's.
type leaf struct{ name, column string }

func (c *valueClass) property(name string) *valueProperty {
	if i := slices.IndexFunc(c.properties, func(p *valueProperty) bool { return p.name == name }); i >= 0 {
		return c.properties[i]
	}
	return nil
}

// setSingle makes the property at the end of a path one column.
func (c *valueClass) setSingle(path []string) {
	switch p := c.property(path[0]); {
	case p == nil:
	case len(path) == 1:
		p.single = true
	case p.class != nil:
		p.class.setSingle(path[1:])
	}
}

func (c *valueClass) isCalled(name string) bool { return strings.EqualFold(simpleName(c.name), name) }

// simpleName returns the name of a Java class without its package or outer class.
func simpleName(class string) string { return class[strings.LastIndexAny(class, ".$")+1:] }

func (r *report) readValueClasses(root *element) *valueClasses {
	v := &valueClasses{report: r, ofField: make(map[*field]*valueClass)}
	for _, e := range root.All("dependent-value-classes", "dependent-value-class") {
		c := &valueClass{at: e.Position, name: r.required(e, "class")}
		for _, p := range e.All("property") {
			name := r.required(p, "property-name")
			c.properties = append(c.properties, &valueProperty{
				name: name, column: cmp.Or(r.optional(p, "column-name"), name), single: r.child(p, "sql-type") != nil,
			})
		}
		if c.properties != nil {
			v.all = append(v.all, c)
		}
	}
	return v
}

func (v *valueClasses) called(name string) *valueClass {
	if i := slices.IndexFunc(v.all, func(c *valueClass) bool { return c.isCalled(name) }); i >= 0 {
		return v.all[i]
	}
	return nil
}

// learn finds the class of a field, and of the properties that its overrides pass through.
func (v *valueClasses) learn(f *field) {
	var paths [][]string
	for _, e := range f.jboss.All("property") {
		path := strings.Split(v.required(e, "property-name"), ".")
		if len(path) > maxValueDepth {
			v.wrong(e.Position, "dependent values are nested more than %d deep", maxValueDepth)
			return
		}
		paths = append(paths, path)
	}
	if paths != nil {
		v.ofField[f] = v.infer(f.jboss.Position, f.name, paths)
		for i, e := range f.jboss.All("property") {
			if v.optional(e, "column-name") != "" || v.child(e, "sql-type") != nil {
				v.ofField[f].setSingle(paths[i])
			}
		}
	} else if v.child(f.jboss, "sql-type") == nil {
		v.ofField[f] = v.called(f.name)
	}
}

// infer returns the class of a field or property that has the given paths.
func (v *valueClasses) infer(at position, name string, paths [][]string) *valueClass {
	named, tails := &valueClass{at: at, name: name}, make(map[string][][]string)
	for _, path := range paths {
		if named.property(path[0]) == nil {
			named.properties = append(named.properties, &valueProperty{name: path[0], column: path[0]})
		}
		if len(path) > 1 {
			tails[path[0]] = append(tails[path[0]], path[1:])
		}
	}
	class := v.match(named)
	if class == nil {
		class = named
		v.problem(at, "no single <dependent-value-class> has the properties given for %q, so it has only those; "+
			"check their spelling, and give them all", name)
	}
	for _, p := range class.properties {
		if tails[p.name] != nil {
			p.class = v.infer(at, p.name, tails[p.name])
		}
	}
	return class
}

// match returns the one class with the properties of named, or nil. Of
// several, it prefers one that has its name, then one that has no others.
func (v *valueClasses) match(named *valueClass) *valueClass {
	candidates := slices.DeleteFunc(slices.Clone(v.all), func(c *valueClass) bool {
		return slices.ContainsFunc(named.properties, func(p *valueProperty) bool { return c.property(p.name) == nil })
	})
	if i := slices.IndexFunc(candidates, func(c *valueClass) bool { return c.isCalled(named.name) }); i >= 0 {
		return candidates[i]
	}
	if len(candidates) > 1 {
		candidates = slices.DeleteFunc(candidates, func(c *valueClass) bool { return len(c.properties) > len(named.properties) })
	}
	if len(candidates) != 1 {
		return nil
	}
	return candidates[0]
}

// leaves returns the columns of a field's class, or nil if it has none.
func (v *valueClasses) leaves(f *field) []leaf {
	var (
		leaves []leaf
		walk   func(prefix leaf, within []*valueClass) bool
	)
	walk = func(prefix leaf, within []*valueClass) bool {
		c := within[len(within)-1]
		if c.used = true; len(within) > maxValueDepth {
			v.wrong(c.at, "dependent values are nested more than %d deep, or hold themselves", maxValueDepth)
			return false
		}
		for _, p := range c.properties {
			l, inner := leaf{prefix.name + p.name, prefix.column + p.column}, p.class
			if called := v.called(p.name); inner == nil && !p.single && !slices.Contains(within, called) {
				inner = called
			}
			if inner == nil {
				leaves, v.columns = append(leaves, l), v.columns+1
			} else if !walk(leaf{l.name + ".", l.column + "_"}, append(within, inner)) {
				return false
			}
			if v.columns > maxValueColumns {
				v.wrong(within[0].at, "dependent values have more than %d columns in all", maxValueColumns)
				return false
			}
		}
		return true
	}
	if class := v.ofField[f]; class == nil || !walk(leaf{}, []*valueClass{class}) {
		return nil
	}
	return leaves
}

func (v *valueClasses) reportUnused() {
	for _, c := range v.all {
		if !c.used {
			v.problem(c.at, "no field is known to be a %s, so any that is counts as one column; "+
				"give its <cmp-field> a <property> with the <property-name> %s, or outer.%[2]s if it is the property outer",
				c.name, c.properties[0].name)
		}
	}
}
