package descriptor

import (
	"cmp"
	"slices"
	"strings"

	"github.com/cmpsql/cmpsql/loadgroups/descriptor/internal/ql"
)

const findByPrimaryKey = "findByPrimaryKey"

// A method is a finder or select method, with its <query> in each file.
type method struct {
	name string
	// signature is nil if no file has its <method-params>.
	signature  *ql.Method
	ejb, jboss *element
	// finder is its name in the mapping.
	finder string
}

func (m *method) params() []string {
	if m.signature == nil {
		return nil
	}
	return m.signature.Params
}

// readMethods pairs each query's elements in the two files.
func (r *reader) readMethods(b *bean) {
	overloads := make(map[string][]*method)
	add := func(m *method) { b.methods, overloads[m.name] = append(b.methods, m), append(overloads[m.name], m) }
	for _, e := range slices.Concat(b.ejb.All("query"), b.jboss.All("query")) {
		m := r.readMethod(e)
		if m == nil {
			continue
		}
		if known := sameMethod(overloads[m.name], m, e.File); known != nil {
			known.signature = cmp.Or(known.signature, m.signature)
			m = known
		} else {
			add(m)
		}
		slot := &m.jboss
		if e.File == b.ejb.File {
			slot = &m.ejb
		}
		if *slot != nil {
			r.wrong(e.Position, "%s has a query for %s already, on line %d", b.Name, m.name, (*slot).Line)
		}
		*slot = e
		r.strategyAndPage(r.child(e, "read-ahead")) // a mistake there is one even if the query is never compiled
	}
	if overloads[findByPrimaryKey] == nil {
		add(&method{name: findByPrimaryKey})
	}
	for _, methods := range overloads {
		nameFinders(methods)
	}
}

func (r *reader) readMethod(query *element) *method {
	e := r.child(query, "query-method")
	if e == nil {
		r.wrong(query.Position, "<query> has no <query-method>")
		return nil
	}
	m := &method{name: r.required(e, "method-name")}
	if m.name == "" {
		return nil
	}
	if params := r.child(e, "method-params"); params != nil {
		m.signature = &ql.Method{}
		for _, p := range params.All("method-param") {
			if class := strings.Join(strings.Fields(r.text(p)), ""); class != "" {
				m.signature.Params = append(m.signature.Params, strings.TrimPrefix(class, "java.lang."))
			}
		}
	}
	return m
}

// sameMethod returns the overload that m is, or nil. Where one of the files
// gives no signature, that can be the only one.
func sameMethod(overloads []*method, m *method, file string) *method {
	for _, known := range overloads {
		if slices.Equal(known.params(), m.params()) {
			return known
		}
	}
	if len(overloads) != 1 {
		return nil
	}
	only := overloads[0]
	if m.signature == nil || only.signature == nil && only.jboss == nil && only.ejb.File != file {
		return only
	}
	return nil
}

// nameFinders tells overloads apart by their parameters, with packages only if need be.
func nameFinders(overloads []*method) {
	if len(overloads) == 1 {
		overloads[0].finder = overloads[0].name
		return
	}
	count := make(map[string]int)
	for _, m := range overloads {
		var simple []string
		for _, class := range m.params() {
			simple = append(simple, simpleName(class))
		}
		m.finder = m.name + "(" + strings.Join(simple, ",") + ")"
		count[m.finder]++
	}
	for _, m := range overloads {
		if count[m.finder] > 1 {
			m.finder = m.name + "(" + strings.Join(m.params(), ",") + ")"
		}
	}
}

// element returns the one that says most about a method of b.
func (m *method) element(b *bean) *element { return cmp.Or(m.jboss, m.ejb, b.ejb) }
