package cmpsql

import (
	"database/sql/driver"

	"github.com/cmpsql/cmpsql/internal/drivercall"
	"github.com/cmpsql/cmpsql/internal/loader"
)

// wrapConn mirrors the interfaces whose mere presence changes what
// database/sql does. It keeps a connection after a cancelled transaction,
// for one, only if that is both a SessionResetter and a Validator.
func wrapConn(inner driver.Conn, session *loader.Session) driver.Conn {
	c := newConn(inner, session)
	r, resets := inner.(driver.SessionResetter)
	v, validates := inner.(driver.Validator)
	switch unprepared := drivercall.RunsUnprepared(inner); {
	case unprepared && resets && validates:
		return &struct {
			*conn
			driver.SessionResetter
			driver.Validator
		}{c, r, v}
	case unprepared && resets:
		return &struct {
			*conn
			driver.SessionResetter
		}{c, r}
	case unprepared && validates:
		return &struct {
			*conn
			driver.Validator
		}{c, v}
	case unprepared:
		return c
	case resets && validates:
		return &struct {
			baseConn
			driver.SessionResetter
			driver.Validator
		}{c, r, v}
	case resets:
		return &struct {
			baseConn
			driver.SessionResetter
		}{c, r}
	case validates:
		return &struct {
			baseConn
			driver.Validator
		}{c, v}
	default:
		return &struct{ baseConn }{c}
	}
}
