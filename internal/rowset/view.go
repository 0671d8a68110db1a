package rowset

import (
	"database/sql/driver"
	"reflect"
	"slices"
	"time"
)

// maxVariants bounds the headers that a view keeps for reuse.
const maxVariants = 16

// A View is some of the columns of a result that is being read.
type View struct {
	// First describes them as they were when the view was made.
	First *Header

	rows     driver.Rows
	at       []int
	varies   bool
	variants []*Header
	latest   *Header
	storage  []driver.Value // the values that latest was made for
}

// NewView returns the columns of rows at the given places. varies says that
// their types depend on the current row.
func NewView(rows driver.Rows, at []int, varies bool) *View {
	v := &View{rows: rows, at: at, varies: varies}
	v.First = &Header{Names: make([]string, len(at)), Types: v.types(), DriverScans: DriverScans(rows)}
	names := rows.Columns()
	for i, column := range at {
		v.First.Names[i] = names[column]
	}
	v.latest, v.variants = v.First, []*Header{v.First}
	return v
}

// Span returns the places of width columns from the given one on.
func Span(start, width int) []int {
	at := make([]int, width)
	for i := range at {
		at[i] = start + i
	}
	return at
}

func (v *View) types() []ColumnType {
	types := make([]ColumnType, len(v.at))
	for i, column := range v.at {
		types[i] = TypeOf(v.rows, column)
	}
	return types
}

// Row copies the view's part of the current row, whose values are given.
func (v *View) Row(all []driver.Value) Row { return v.RowIn(make([]driver.Value, v.Width()), all) }

// Width returns how many columns it has.
func (v *View) Width() int { return len(v.at) }

// RowIn is Row with the memory for the copy.
func (v *View) RowIn(values, all []driver.Value) Row {
	for i, column := range v.at {
		values[i] = Own(all[column])
	}
	if v.varies && !SameStorage(v.storage, values) {
		v.latest, v.storage = v.Last(), values
	}
	return Row{Header: v.latest, Values: values}
}

// Last describes the columns as they are now. After the last row, that is
// how a result with no rows is described.
func (v *View) Last() *Header {
	if !v.varies {
		return v.First
	}
	types := v.types()
	if i := slices.IndexFunc(v.variants, func(h *Header) bool { return slices.Equal(h.Types, types) }); i >= 0 {
		return v.variants[i]
	}
	h := &Header{Names: v.First.Names, Types: types, DriverScans: v.First.DriverScans}
	if len(v.variants) < maxVariants {
		v.variants = append(v.variants, h)
	}
	return h
}

// SameStorage reports whether two rows must have the same column types. A
// time may have been stored as text or as a number.
func SameStorage(a, b []driver.Value) bool {
	return slices.EqualFunc(a, b, func(x, y driver.Value) bool {
		_, isTime := x.(time.Time)
		return !isTime && reflect.TypeOf(x) == reflect.TypeOf(y)
	})
}

// JoinHeaders describes the columns of a followed by those of b.
func JoinHeaders(a, b *Header) *Header {
	return &Header{Names: slices.Concat(a.Names, b.Names), Types: slices.Concat(a.Types, b.Types), DriverScans: a.DriverScans}
}
