package statecache

import (
	"database/sql/driver"
	"slices"

	"github.com/cmpsql/cmpsql/internal/model"
)

// A Row is some of an entity's columns. Transactions share rows, so none is ever changed.
type Row struct {
	Columns model.Columns
	// Values has one for each column.
	Values []driver.Value
}

// Empty reports a row with no columns.
func (r Row) Empty() bool { return len(r.Columns) == 0 }

// Value returns what a column holds, if the row has it.
func (r Row) Value(column int) (driver.Value, bool) {
	if i := slices.Index(r.Columns, column); i >= 0 {
		return r.Values[i], true
	}
	return nil, false
}

// With returns r, and the columns of other that it lacks.
func (r Row) With(other Row) Row {
	if r.Empty() {
		return other
	}
	columns := r.Columns.With(other.Columns...)
	values := append(make([]driver.Value, 0, len(columns)), r.Values...)
	for _, column := range columns[len(values):] {
		v, _ := other.Value(column)
		values = append(values, v)
	}
	return Row{Columns: columns, Values: values}
}
