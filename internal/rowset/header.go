// Package rowset holds rows in memory with all that a program could have
// asked the driver about them.
package rowset

import (
	"database/sql/driver"
	"reflect"
	"slices"
)

// A Header describes the columns of a result. It is immutable.
type Header struct {
	Names []string
	Types []ColumnType
	// DriverScans reports a driver that scans columns into the program's
	// variables itself, as Go 1.27 lets it.
	DriverScans bool
}

// A ColumnType is what a driver reports about one column.
type ColumnType struct {
	ScanType         reflect.Type
	DatabaseType     string
	Length           int64
	Precision, Scale int64
	Nullable         bool

	HasLength, HasPrecisionScale, HasNullable bool
}

// HeaderOf describes the first width columns of rows as they stand now.
func HeaderOf(rows driver.Rows, width int) *Header {
	h := &Header{
		Names:       slices.Clone(rows.Columns()[:width]),
		Types:       make([]ColumnType, width),
		DriverScans: DriverScans(rows),
	}
	for i := range h.Types {
		h.Types[i] = TypeOf(rows, i)
	}
	return h
}

// TypeOf describes a column, with database/sql's defaults for what the
// driver does not report.
func TypeOf(rows driver.Rows, column int) ColumnType {
	t := ColumnType{ScanType: reflect.TypeFor[any]()}
	if r, ok := rows.(driver.RowsColumnTypeScanType); ok {
		t.ScanType = r.ColumnTypeScanType(column)
	}
	if r, ok := rows.(driver.RowsColumnTypeDatabaseTypeName); ok {
		t.DatabaseType = r.ColumnTypeDatabaseTypeName(column)
	}
	if r, ok := rows.(driver.RowsColumnTypeLength); ok {
		t.Length, t.HasLength = r.ColumnTypeLength(column)
	}
	if r, ok := rows.(driver.RowsColumnTypeNullable); ok {
		t.Nullable, t.HasNullable = r.ColumnTypeNullable(column)
	}
	if r, ok := rows.(driver.RowsColumnTypePrecisionScale); ok {
		t.Precision, t.Scale, t.HasPrecisionScale = r.ColumnTypePrecisionScale(column)
	}
	return t
}

// Allowing returns h, but with the columns that may be NULL in other described as they are there.
func (h *Header) Allowing(other *Header) *Header {
	allowed := *h
	allowed.Types = slices.Clone(h.Types)
	for i, t := range other.Types {
		if t.Nullable && !h.Types[i].Nullable {
			allowed.Types[i].Nullable, allowed.Types[i].ScanType = true, t.ScanType
		}
	}
	return &allowed
}
