package recognize

import (
	"database/sql/driver"
	"slices"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/rowset"
)

// A Load says that each row of a result has fields of an entity.
type Load struct {
	Entity *model.Entity
	// The key is in the row, or else in the arguments.
	at, args []int
}

// Key returns a copy of the entity's key. A part that cannot be had is NULL.
func (l Load) Key(row, args []driver.Value) []driver.Value {
	from, places := row, l.at
	if places == nil {
		from, places = args, l.args
	}
	key := make([]driver.Value, len(places))
	for i, place := range places {
		if place < len(from) {
			key[i] = rowset.Own(from[place])
		}
	}
	return key
}

func (s *Shape) mapped() []*source {
	return slices.DeleteFunc(slices.Clone(s.scope.sources), func(src *source) bool { return src.table == nil })
}

// Entities returns those whose tables the statement selects from.
func (s *Shape) Entities() (entities []*model.Entity) {
	for _, src := range s.mapped() {
		if e := src.table.Entity; e != nil {
			entities = append(entities, e)
		}
	}
	return entities
}

// Placings must hold for those tables to be the mapped ones.
func (s *Shape) Placings() []Placing { return s.scope.placings(s.mapped()...) }

// Loads returns the entities that a result, whose columns have the given
// names, both identifies and has more than the key of.
func (s *Shape) Loads(names []string) (loads []Load) {
	for _, src := range s.mapped() {
		t, columns := src.table, s.columnsOf(src, names)
		if t.Entity == nil || len(columns.Without(-1).Without(t.Key...)) == 0 {
			continue
		}
		l := Load{Entity: t.Entity}
		switch {
		case columns.Has(t.Key...):
			for _, column := range t.Key {
				l.at = append(l.at, slices.Index(columns, column))
			}
		case s.Lookup != nil && s.Lookup.keyed == src && slices.Equal(s.Lookup.Index.Columns, t.Key):
			l.args = s.Lookup.Args
		default:
			continue
		}
		loads = append(loads, l)
	}
	return loads
}
