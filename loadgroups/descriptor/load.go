package descriptor

import (
	"io/fs"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/loadgroups"
	"github.com/cmpsql/cmpsql/loadgroups/descriptor/internal/ql"
)

// Load reads ejb-jar.xml, with jbosscmp-jdbc.xml and cmpsql-keys.txt if they
// exist, from the top of fsys or from its META-INF folder.
//
// Its error has a line for each mistake, with the file, line and cause. What
// can be left out instead, such as a finder that does not compile or an entity
// without a key, is among the mapping's [loadgroups.Mapping.Problems].
func Load(fsys fs.FS, options ...Option) (*loadgroups.Mapping, error) {
	s := newSettings(Postgres, options)
	syntax, err := s.dialect.syntax()
	if err != nil {
		return nil, err
	}
	r := newReader()
	files := r.readFiles(fsys)
	if files == nil {
		return nil, r.err()
	}
	spec := r.readSpec(files, append(files.keys, s.keys...))

	// Queries are compiled against a mapping that does not have them yet.
	draft, err := loadgroups.New(r.withBeans(spec))
	if err == nil {
		open(draft).Unusable = r.unusable
		r.compileFinders(&ql.Compiler{Mapping: open(draft), Names: r.names, Syntax: syntax})
	} else {
		r.sketchFinders()
	}
	m, err := loadgroups.New(r.withBeans(spec))
	r.locate(err)
	if err := r.err(); err != nil {
		return nil, err
	}
	r.addProblems(open(m))
	open(m).Names, open(m).Syntax = r.names, syntax
	return m, nil
}

func open(m *loadgroups.Mapping) *model.Mapping { return (*model.Sealed)(m).Open() }

// A reader holds what one call of Load has found.
type reader struct {
	report
	beans []*bean
	// byName has nil for a bean that is not a container-managed entity.
	byName   map[string]*bean
	defaults *element
	strategy loadgroups.Strategy // that of the defaults
	names    model.Names
	unusable map[string]error
}

func newReader() *reader {
	return &reader{
		report: report{places: make(map[place]position), strays: make(map[*element]bool)},
		byName: make(map[string]*bean), unusable: make(map[string]error),
		names: model.Names{
			Schemas:    make(map[string]string),
			Properties: make(map[model.Member][]string),
			Dropped:    make(map[model.Member]string),
		},
	}
}

// readSpec reads in passes, as each needs names from those before it. It
// returns the defaults, and leaves the rest in the beans.
func (r *reader) readSpec(f *files, keys []key) loadgroups.Spec {
	r.checkVocabulary(f.ejb, ejbVocabulary)
	r.checkVocabulary(f.jboss, jbossVocabulary)
	r.defaults = r.child(f.jboss, "defaults")
	r.findBeans(f)
	r.readFields(r.readValueClasses(f.jboss))
	r.readKeys(keys)
	roles := r.readRelations(f)

	spec := loadgroups.Spec{
		ReadAhead:    r.readAhead(r.defaults, place("").in(model.KindDefaults, ""), nil),
		ListCacheMax: r.listCacheMax(r.defaults),
	}
	r.strategy = spec.ReadAhead.Strategy
	for _, b := range r.usable() {
		r.readLoading(b)
		r.readMethods(b)
	}
	for _, role := range roles {
		r.declare(role)
	}
	return spec
}

func (r *reader) withBeans(spec loadgroups.Spec) loadgroups.Spec {
	for _, b := range r.usable() {
		spec.Entities = append(spec.Entities, b.Entity)
	}
	return spec
}

// addProblems finishes a mapping with what a Spec cannot say.
func (r *reader) addProblems(m *model.Mapping) {
	m.Problems, m.Unusable = inOrder(r.problems), r.unusable
	for _, b := range r.usable() {
		e := m.Entity(b.Name)
		e.Finders = append(e.Finders, b.inert...)
	}
}
