package recognize

import (
	"cmp"
	"slices"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// A Finder is a query that lists an entity's keys.
type Finder struct {
	Entity *model.Entity
	// Key has the names of the key's columns in the result. It is nil if a
	// query around the finder could not tell them from others, or could not
	// give its columns their names.
	Key []sqltext.Ident
	// Placings must hold for it to read the mapped table.
	Placings []Placing
	// Respelt has, on SQLite, the entity's columns that it selects with no
	// alias. A query around it would not spell them as the table does.
	Respelt model.Columns

	// Selected is set if columns can be added to the select list with no
	// effect on the rows or their order. It has those that are there.
	Selected model.Columns
	// ListEnd is the offset at which to add them.
	ListEnd int

	source *source // nil if only its declaration says what it lists
}

// finder returns the first table whose key the select list has. That of a
// declared finder's entity comes first.
func (s *Shape) finder(outline *sqltext.Select) *Finder {
	var found *Finder
	for _, src := range s.scope.sources {
		if src.table == nil || src.table.Entity == nil {
			continue
		}
		key, declared := s.keyNames(src), s.Declared != nil && src.table.Entity == s.Declared.Lists
		if key != nil && (found == nil || declared && found.Entity != src.table.Entity) {
			found = &Finder{Entity: src.table.Entity, Key: key, Placings: s.scope.placings(src), source: src}
		}
	}
	if found == nil {
		return nil
	}
	if !s.namesSurvive(found) {
		found.Key = nil
	}
	found.Selected, found.ListEnd = s.extensible(outline, found.source), outline.ListEnd
	return found
}

func (s *Shape) keyNames(src *source) (names []sqltext.Ident) {
	for _, column := range src.table.Key {
		i := slices.IndexFunc(s.items, func(item sqltext.Item) bool {
			owner, c := s.scope.resolve(item.Column)
			return owner == src && c == column || item.Star && slices.Contains(s.scope.starred(item), src)
		})
		if i < 0 {
			return nil
		}
		names = append(names, cmp.Or(s.items[i].Alias, src.table.Columns[column]))
	}
	return names
}

// namesSurvive reports whether the finder's columns keep their names in a
// subquery, and sets Respelt.
func (s *Shape) namesSurvive(f *Finder) bool {
	seen := make(map[string]bool)
	for _, item := range s.items {
		names := []sqltext.Ident{cmp.Or(item.Alias, item.Name)}
		switch src, column := s.scope.resolve(item.Column); {
		case item.Star:
			if !slices.Equal(s.scope.starred(item), []*source{f.source}) {
				return false
			}
			names = f.source.table.Columns
		case s.scope.syntax == sqltext.MySQL && item.Name.Text == "":
			return false // an expression may change its type, too
		case s.scope.syntax != sqltext.SQLite:
		case item.Alias.Text == "" && src == f.source:
			f.Respelt = f.Respelt.With(column)
		case item.Alias.Text == "", sqltext.Reserved(sqltext.SQLite, item.Alias.Text):
			return false
		}
		for _, name := range names {
			folded := name.Fold(s.scope.syntax)
			if seen[folded] && folded != "" {
				return false
			}
			seen[folded] = true
		}
	}
	return true
}

// extensible returns the selected columns of a query on one table that
// orders by its key. With any other order, more columns could mean another plan.
func (s *Shape) extensible(outline *sqltext.Select, src *source) (selected model.Columns) {
	if len(s.scope.sources) != 1 || outline.Grouped {
		return nil
	}
	var ordered model.Columns
	for _, term := range outline.Order {
		if owner, column := s.scope.resolve(term.Column); owner == src {
			ordered = append(ordered, column)
		}
	}
	for _, item := range s.items {
		owner, column := s.scope.resolve(item.Column)
		if owner == nil || item.Alias.Text != "" || !ordered.Has(src.table.Key...) {
			return nil
		}
		selected = append(selected, column)
	}
	return selected
}

// RespeltAt returns, for each column of a result with the given names, which
// of Respelt it is, or -1.
func (s *Shape) RespeltAt(names []string) model.Columns {
	columns := s.columnsOf(s.Finder.source, names)
	for i, column := range columns {
		if column >= 0 && (!s.Finder.Respelt.Has(column) ||
			!s.scope.same(s.Finder.Entity.Table.Columns[column], sqltext.Ident{Text: names[i]})) {
			columns[i] = -1
		}
	}
	return columns
}
