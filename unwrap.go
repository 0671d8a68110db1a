package cmpsql

import "database/sql/driver"

// Unwrap returns the real driver's connection from the value that
// [database/sql.Conn.Raw] passes to its function. Any other value is
// returned as it is, so the same code works without the wrapper.
//
// The wrapper cannot see what is done with the real connection, so Unwrap
// drops the preloaded answers. Call it anew in each call of Raw.
func Unwrap(driverConn any) any {
	if c, ok := driverConn.(baseConn); ok {
		return c.unwrap()
	}
	return driverConn
}

// UnwrapDriver returns the real driver from the value that
// [database/sql.DB.Driver] returns. Any other driver is returned as it is.
func UnwrapDriver(d driver.Driver) driver.Driver {
	if wrapper, ok := d.(cmpDriver); ok && wrapper.inner != nil {
		return wrapper.inner
	}
	return d
}
