package differential

import (
	"database/sql/driver"
	"reflect"

	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/spy"
)

// A mapping's blocks bring keys that the program never sees, and those count
// as listed too. So the cells of its blocks are noted below the wrapper.

// tap has a step's outcome take the cells of any block that is read until the next step.
func (r *runner) tap(o *outcome) {
	if r.pool.WrapRows = nil; r.settings.spec == nil {
		return
	}
	r.pool.WrapRows = func(query string, rows driver.Rows) driver.Rows {
		if !spy.IsBlock(query) || rowset.DriverScans(rows) {
			return rows
		}
		return tapped{rows, o}
	}
}

type tapped struct {
	driver.Rows
	into *outcome
}

func (t tapped) Next(dest []driver.Value) error {
	err := t.Rows.Next(dest)
	for i := 0; err == nil && i < len(dest); i++ {
		t.into.loaded = append(t.into.loaded, spell(dest[i]))
	}
	return err
}

func (t tapped) ColumnTypeScanType(i int) reflect.Type { return rowset.TypeOf(t.Rows, i).ScanType }

func (t tapped) ColumnTypeDatabaseTypeName(i int) string {
	return rowset.TypeOf(t.Rows, i).DatabaseType
}

func (t tapped) ColumnTypeLength(i int) (int64, bool) {
	c := rowset.TypeOf(t.Rows, i)
	return c.Length, c.HasLength
}

func (t tapped) ColumnTypeNullable(i int) (bool, bool) {
	c := rowset.TypeOf(t.Rows, i)
	return c.Nullable, c.HasNullable
}

func (t tapped) ColumnTypePrecisionScale(i int) (int64, int64, bool) {
	c := rowset.TypeOf(t.Rows, i)
	return c.Precision, c.Scale, c.HasPrecisionScale
}
