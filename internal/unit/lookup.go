package unit

import (
	"slices"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/model"
)

// maxLookups is how many a unit keeps, so that a loop does not spell them in every turn.
const maxLookups = 16

// A lookup selects some columns in an index.
type lookup struct {
	index   *model.Index
	columns model.Columns
	text    string
	// fields are the places of the columns that are part of no key, own or foreign.
	fields []int
}

// lookups are a unit's latest.
type lookups []*lookup

// in returns the lookup of some columns, which it copies.
func (ls *lookups) in(d *dialect.Dialect, x *model.Index, columns model.Columns) *lookup {
	for _, l := range *ls {
		if l.index == x && slices.Equal(l.columns, columns) {
			return l
		}
	}
	l := &lookup{index: x, columns: slices.Clone(columns)}
	l.text = d.Select(x, l.columns)
	for i, column := range columns {
		if !x.Table.Key.Has(column) && !x.Table.Refers(column) {
			l.fields = append(l.fields, i)
		}
	}
	*ls = append((*ls)[max(0, len(*ls)+1-maxLookups):], l)
	return l
}

// load returns the lookup of a row's key and some of its other columns.
func (ls *lookups) load(d *dialect.Dialect, t *model.Table, columns model.Columns) *lookup {
	return ls.in(d, t.ByKey, append(make(model.Columns, 0, fewColumns), t.Key...).Add(columns...))
}

// fewColumns is how many fit in a buffer on the stack.
const fewColumns = 16
