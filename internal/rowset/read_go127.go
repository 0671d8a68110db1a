//go:build go1.27

package rowset

import "database/sql/driver"

// DriverScans reports whether rows scans into the program's variables itself.
func DriverScans(rows driver.Rows) bool {
	_, ok := rows.(driver.RowsColumnScanner)
	return ok
}

// Read moves to the next row and puts its values in dest. They may share
// memory with the driver.
func Read(rows driver.Rows, dest []driver.Value) error {
	scanner, ok := rows.(driver.RowsColumnScanner)
	if !ok {
		return rows.Next(dest)
	}
	if err := scanner.NextRow(); err != nil {
		return err
	}
	return Capture(scanner, dest)
}

// Capture puts the values of the current row in dest.
func Capture(rows driver.RowsColumnScanner, dest []driver.Value) error {
	var s sink
	for i := range dest {
		if err := rows.ScanColumn(driver.ScanContext{}, i, &s); err != nil {
			return err
		}
		dest[i] = s.value
	}
	return nil
}

// A sink is a Scanner that keeps the driver's value as it is.
type sink struct{ value driver.Value }

func (s *sink) Scan(src any) error {
	s.value = src
	return nil
}
