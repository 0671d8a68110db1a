// Package recognize says what a statement is to a mapping: a finder, a load
// or a navigation. It goes by the text alone.
package recognize

import (
	"cmp"
	"slices"
	"strings"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// A Recognizer reads statements for one mapping and database. It is immutable.
type Recognizer struct {
	syntax  sqltext.Syntax
	tables  map[string][]*model.Table // by folded name
	finders map[finderID]*model.Finder
}

// A finderID is a query's fingerprint, and the comment that it starts with, if that counts.
type finderID struct{ query, comment string }

func idOf(text string) finderID {
	id := finderID{query: sqltext.Fingerprint(text)}
	if rest, ok := strings.CutPrefix(strings.TrimSpace(text), "/*"); ok {
		comment, _, _ := strings.Cut(rest, "*/")
		id.comment = strings.TrimSpace(comment)
	}
	return id
}

// New returns a recognizer for m.
func New(m *model.Mapping, syntax sqltext.Syntax) *Recognizer {
	r := &Recognizer{
		syntax:  syntax,
		tables:  make(map[string][]*model.Table),
		finders: make(map[finderID]*model.Finder),
	}
	for _, t := range m.Tables {
		name := t.Name.FoldTable(syntax)
		r.tables[name] = append(r.tables[name], t)
	}
	// Backwards, so that the first of those with one query wins.
	for _, e := range slices.Backward(m.Entities) {
		for _, f := range slices.Backward(e.Finders) {
			if id := idOf(f.SQL); f.Err == nil {
				r.finders[id], r.finders[finderID{query: id.query}] = f, f
			}
		}
	}
	return r
}

// A Shape is a statement that reads mapped tables.
type Shape struct {
	// Declared is the finder that it matches, if any.
	Declared *model.Finder
	// Lookup is set for a load or a navigation.
	Lookup *Lookup
	// Finder is set for any other statement that lists an entity's keys.
	Finder *Finder
	// Mapped reports that it reads no table outside the mapping, and has no subquery.
	Mapped bool

	scope scope
	items []sqltext.Item
}

// Recognize returns the shape of a statement, or nil if the mapping has nothing to say of it.
func (r *Recognizer) Recognize(text string, s *sqltext.Statement) *Shape {
	// One driver takes a comment after the semicolon for the statement to run.
	if _, after, _ := strings.Cut(text[len(s.Body):], ";"); !s.Read || strings.TrimSpace(after) != "" {
		return nil
	}
	id := idOf(text)
	shape := &Shape{Declared: cmp.Or(r.finders[id], r.finders[finderID{query: id.query}])}
	if outline := sqltext.ParseSelect(r.syntax, s); outline != nil {
		shape.scope, shape.items = r.scopeOf(outline), outline.Items
		if shape.Lookup = r.lookup(s, outline, shape.scope); shape.Lookup == nil {
			shape.Finder = shape.finder(outline)
		}
		shape.Mapped = shape.Lookup != nil || s.Sources <= len(outline.Tables) &&
			!slices.ContainsFunc(shape.scope.sources, func(s *source) bool { return s.table == nil })
	}
	if shape.Lookup == nil && shape.Finder == nil && shape.Declared != nil && !shape.Declared.Values {
		shape.Finder = &Finder{Entity: shape.Declared.Lists}
	}
	if shape.Finder == nil && !slices.ContainsFunc(shape.scope.sources, func(s *source) bool { return s.table != nil }) {
		return nil
	}
	return shape
}

// Portable reports whether the shape holds on a database of which nothing is
// known, and which cannot be asked about its tables.
func (s *Shape) Portable(statement *sqltext.Statement) bool {
	switch l := s.Lookup; {
	case strings.ContainsAny(statement.Body, `\#`): // an escape or a comment, to some
		return false
	case l != nil:
		mark := statement.Body[statement.Params[0].Start]
		return l.asMapped && l.Index.Joined == nil && l.Placings == nil && !l.HasStar() && (mark == '?' || mark == '$')
	default:
		return s.Finder == nil || s.Finder.Placings == nil
	}
}

// Entity returns the entity whose rows the statement is after, or nil.
func (s *Shape) Entity() *model.Entity {
	switch {
	case s.Finder != nil:
		return s.Finder.Entity
	case s.Lookup == nil:
		return nil
	case s.Lookup.Index.Role != nil:
		return s.Lookup.Index.Role.Target
	default:
		return s.Lookup.Index.Owner
	}
}

// Settings returns the read-ahead for the statement's entity, and whether it
// is the statement's own. There must be an entity.
func (s *Shape) Settings() (settings model.ReadAhead, own bool) {
	if f := s.Declared; f != nil && f.Lists == s.Entity() && (f.Tuned || len(f.ReadAhead.Joins) > 0) {
		return f.ReadAhead, true
	}
	if s.Lookup != nil && s.Lookup.Index.Role != nil {
		return s.Lookup.Index.Role.ReadAhead, false
	}
	return s.Entity().ReadAhead, false
}

// Listings returns the keys in a result whose columns have the given names.
// settings are for the statement's own entity.
func (s *Shape) Listings(names []string, settings model.ReadAhead) []model.Listing {
	if s.Lookup != nil {
		return s.Lookup.Index.Listings(s.Lookup.columnsIn(names), settings)
	}
	var listings []model.Listing
	if f := s.Finder; f != nil && f.source == nil {
		// Only the declaration says that the result has the keys.
		t := f.Entity.Table
		return t.Listings(s.scope.columnsNamed(t, names), nil, settings)
	}
	for _, src := range s.scope.sources {
		if src.table == nil {
			continue
		}
		own := settings
		if e := src.table.Entity; e != nil && e != s.Entity() {
			own = e.ReadAhead
		}
		listings = append(listings, src.table.Listings(s.columnsOf(src, names), nil, own)...)
	}
	return listings
}

// columnsOf returns which of a table's columns each column of a result is, or -1.
func (s *Shape) columnsOf(src *source, names []string) model.Columns {
	var columns model.Columns
	starWidth := len(names) - len(s.items) + 1
	for _, item := range s.items {
		switch owner, column := s.scope.resolve(item.Column); {
		case !item.Star && owner == src:
			columns = append(columns, column)
		case !item.Star:
			columns = append(columns, -1)
		case starWidth < 1 || len(columns)+starWidth > len(names):
			return nil
		case slices.Equal(s.scope.starred(item), []*source{src}):
			columns = append(columns, s.scope.columnsNamed(src.table, names[len(columns):][:starWidth])...)
		default:
			columns = append(columns, slices.Repeat([]int{-1}, starWidth)...)
		}
	}
	if len(columns) != len(names) {
		return nil // with two stars, nothing says where one ends
	}
	return columns
}
