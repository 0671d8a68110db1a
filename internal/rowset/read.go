//go:build !go1.27

package rowset

import "database/sql/driver"

// DriverScans reports whether rows scans into the program's variables itself.
func DriverScans(driver.Rows) bool { return false }

// Read moves to the next row and puts its values in dest. They may share
// memory with the driver.
func Read(rows driver.Rows, dest []driver.Value) error { return rows.Next(dest) }
