package descriptor

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/loadgroups"
	"github.com/cmpsql/cmpsql/loadgroups/descriptor/internal/ql"
)

func (r *reader) compileFinders(c *ql.Compiler) {
	for _, b := range r.usable() {
		for _, m := range b.methods {
			switch result, at, err := r.compile(c, b, m); {
			case isExhausted(err):
				r.wrong(at, "%w", err)
				return
			case err != nil:
				err = r.leaveOut(at, "entity %q, finder %q: %w", b.Name, m.finder, err)
				b.inert = append(b.inert, &model.Finder{Name: m.finder, Err: err})
			case result.Lists != nil:
				r.addFinder(b, m, result.SQL, r.byName[result.Lists.Name])
			default: // values are not read ahead
				b.inert = append(b.inert, &model.Finder{Name: m.finder, SQL: result.SQL, Values: true})
			}
		}
	}
}

func isExhausted(err error) bool {
	var failure *ql.Error
	return errors.As(err, &failure) && failure.Offset < 0
}

// sketchFinders lets mistakes in finders' read-ahead be reported along with
// those that keep queries from being compiled. A find method lists its own entity.
func (r *reader) sketchFinders() {
	for _, b := range r.usable() {
		for _, m := range b.methods {
			if strings.HasPrefix(m.name, "find") {
				r.addFinder(b, m, "not compiled", b)
			}
		}
	}
}

func (r *reader) addFinder(b *bean, m *method, sql string, listed *bean) {
	at := r.note(b.at.in(model.KindFinder, m.finder), m.element(b))
	f := loadgroups.Finder{Name: m.finder, SQL: sql, ReadAhead: r.readAhead(m.jboss, at, listed)}
	if listed != b {
		f.Lists = listed.Name
	}
	b.Finders = append(b.Finders, f)
}

var (
	errDynamic = errors.New("dynamic-ql has no SQL until it is called; pass the query to descriptor.Compile")
	errRaw     = errors.New("raw-sql has no SQL in the descriptor; send the program's own to database/sql")
	errStray   = errors.New("part of its query was ignored, so its rows could be wrong")
	errNoQuery = errors.New("it has no query; give it <ejb-ql>, <jboss-ql> or <declared-sql>")
)

// compile returns a method's SQL, or why it has none and where. A query in
// jbosscmp-jdbc.xml overrides that in ejb-jar.xml.
func (r *reader) compile(c *ql.Compiler, b *bean, m *method) (ql.Result, position, error) {
	if e := r.child(m.jboss, "dynamic-ql"); e != nil {
		return ql.Result{}, e.Position, errDynamic
	}
	if e := r.child(m.jboss, "raw-sql"); e != nil {
		return ql.Result{}, e.Position, errRaw
	}
	if e := r.child(m.jboss, "declared-sql"); e != nil {
		result, err := r.compileDeclared(c, b, m, e)
		return result, e.Position, err
	}
	for _, e := range []*element{r.child(m.jboss, "jboss-ql"), r.child(m.ejb, "ejb-ql")} {
		if e != nil && e.Text != "" {
			return compileText(c, m, e)
		}
	}
	if r.strays[m.ejb] || r.strays[m.jboss] { // which may be the query that was meant
		return ql.Result{}, m.element(b).Position, errStray
	}
	result, err := automatic(c, c.Mapping.Entity(b.Name), m.name)
	return result, m.element(b).Position, err
}

func compileText(c *ql.Compiler, m *method, e *element) (ql.Result, position, error) {
	at := position{File: e.File, Line: e.TextLine}
	text, err := expand(e.Text)
	if err != nil {
		return ql.Result{}, at, fmt.Errorf("<%s> %w", e.Name, err)
	}
	result, err := c.Query(text, m.signature)
	if inQuery := (*ql.Error)(nil); errors.As(err, &inQuery) {
		at.Line += strings.Count(text[:max(inQuery.Offset, 0)], "\n")
	}
	return result, at, err
}

func (r *reader) compileDeclared(c *ql.Compiler, b *bean, m *method, e *element) (ql.Result, error) {
	var failure error // of this finder alone, unlike a mistake of r.text
	text := func(parent *element, name string) string {
		child := r.child(parent, name)
		if child == nil {
			return ""
		}
		text, err := expand(child.Text)
		if err != nil {
			failure = fmt.Errorf("<%s> %w", name, err)
		}
		return text
	}
	selected := r.child(e, "select")
	if r.strays[e] || r.strays[selected] {
		return ql.Result{}, errStray
	}
	d := ql.Declared{
		Distinct: r.child(selected, "distinct") != nil,
		Entity:   cmp.Or(text(selected, "ejb-name"), b.Name), Field: text(selected, "field-name"),
		Alias: text(selected, "alias"), AdditionalColumns: text(selected, "additional-columns"),
		From: text(e, "from"), Where: text(e, "where"), Order: text(e, "order"), Other: text(e, "other"),
	}
	if failure != nil {
		return ql.Result{}, failure
	}
	return c.Declared(d, m.signature)
}

// automatic returns the query that JBoss derives from a finder's name.
func automatic(c *ql.Compiler, e *model.Entity, name string) (ql.Result, error) {
	switch name {
	case findByPrimaryKey:
		return c.Lookup(e, e.KeyFields...)
	case "findAll":
		return c.Lookup(e)
	}
	if field, ok := strings.CutPrefix(name, "findBy"); ok && field != "" {
		for _, f := range e.Fields {
			if strings.EqualFold(f.Name, field) {
				return c.Lookup(e, f)
			}
		}
	}
	return ql.Result{}, errNoQuery
}
