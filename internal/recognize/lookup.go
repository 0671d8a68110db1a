package recognize

import (
	"slices"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// maxKeyColumns is the most columns that a lookup is made by.
const maxKeyColumns = 16

// A Lookup is a load or a navigation: it asks for mapped columns of the rows
// that an index has for a key, and for nothing else.
type Lookup struct {
	Index *model.Index
	// Args has the argument for each of the index's columns.
	Args  []int
	Items []Item
	Order []model.Term
	// Once reports that a target counts once, however often it is linked.
	Once bool
	// LinkFirst reports a join that has the foreign key on its left, and so,
	// on SQLite, that key's collation.
	LinkFirst bool
	// Placings must hold for the statement to mean the mapped tables.
	Placings []Placing
	// Unqualified are the bare names in a statement with two tables. It is
	// ambiguous if the other table has such a column, mapped or not.
	Unqualified []Bare

	// asMapped reports that its columns are spelt as in the mapping, and its
	// aliases in lower case, so that any database would name them alike.
	asMapped bool
	scope    scope
	keyed    *source // that the arguments select from
}

// A Bare is a column's name that a table must not have.
type Bare struct {
	Table *model.Table
	Name  sqltext.Ident
}

// An Item is one entry of a lookup's select list.
type Item struct {
	// Column is the number of a column of the index. For a star it is that of the table's first.
	Column int
	// Alias is the name that the statement gives it, if any.
	Alias string
	// Star is the table of which it is every column.
	Star *model.Table
}

// HasStar reports whether the columns depend on what the table has.
func (l *Lookup) HasStar() bool {
	return slices.ContainsFunc(l.Items, func(item Item) bool { return item.Star != nil })
}

// Expand returns the lookup's columns and their aliases, given the names of
// each starred table's columns. A column that is not mapped is -1.
func (l *Lookup) Expand(namesOf func(*model.Table) []string) (columns model.Columns, aliases []string) {
	for _, item := range l.Items {
		if item.Star == nil {
			columns, aliases = append(columns, item.Column), append(aliases, item.Alias)
			continue
		}
		for _, column := range l.scope.columnsNamed(item.Star, namesOf(item.Star)) {
			if column >= 0 {
				column += item.Column
			}
			columns, aliases = append(columns, column), append(aliases, "")
		}
	}
	return columns, aliases
}

// columnsIn is Expand for a result in hand.
func (l *Lookup) columnsIn(names []string) model.Columns {
	start, width := slices.IndexFunc(l.Items, func(item Item) bool { return item.Star != nil }), len(names)-len(l.Items)+1
	if width < 1 {
		return nil
	}
	columns, _ := l.Expand(func(*model.Table) []string { return names[start:][:width] })
	if len(columns) != len(names) {
		return nil
	}
	return columns
}
