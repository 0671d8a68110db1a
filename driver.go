package cmpsql

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"slices"
	"strings"

	_ "github.com/lib/pq" // the default driver

	"github.com/cmpsql/cmpsql/internal/loader"
)

const driverName = "cmp"

func init() { sql.Register(driverName, cmpDriver{}) }

var _ driver.DriverContext = cmpDriver{}

// cmpDriver is the registered driver, and what a wrapped DB's Driver returns.
type cmpDriver struct {
	// These are nil in the registered one.
	inner     driver.Driver
	connector *connector
}

func (d cmpDriver) Open(dsn string) (driver.Conn, error) {
	c, err := d.OpenConnector(dsn)
	if err != nil {
		return nil, err
	}
	return c.Connect(context.Background())
}

// Shared is for [loader.SharedOf].
func (d cmpDriver) Shared() *loader.Shared {
	if d.connector == nil {
		return nil
	}
	return d.connector.shared
}

func (cmpDriver) OpenConnector(dsn string) (driver.Connector, error) { return openConnector(dsn, nil) }

// Open is sql.Open("cmp", dsn) with options. The DSN's own parameters
// override them.
func Open(dsn string, options ...Option) (*sql.DB, error) {
	c, err := openConnector(dsn, options)
	if err != nil {
		return nil, err
	}
	return sql.OpenDB(c), nil
}

func openConnector(dsn string, options []Option) (driver.Connector, error) {
	src, err := parseDSN(dsn)
	if err != nil {
		return nil, err
	}
	s, err := newSettings(slices.Concat(options, src.options))
	if err != nil {
		return nil, err
	}
	inner, err := openRegistered(src.driver, src.dsn)
	if err != nil {
		return nil, err
	}
	c := newConnector(inner, s)
	if c.err != nil {
		return nil, errors.Join(c.err, c.Close())
	}
	return c, nil
}

// openRegistered returns the connector that sql.Open would use.
func openRegistered(name, dsn string) (driver.Connector, error) {
	names := slices.DeleteFunc(sql.Drivers(), func(n string) bool { return n == driverName })
	if !slices.Contains(names, name) {
		return nil, fmt.Errorf("cmpsql: no driver to wrap is registered as %q (forgotten import?); there are: %s",
			name, strings.Join(names, ", "))
	}
	// A DB is the only way into the registry. It does not connect.
	db, err := sql.Open(name, dsn)
	if err != nil {
		return nil, err
	}
	inner := db.Driver()
	if err := db.Close(); err != nil {
		return nil, err
	}
	if d, ok := inner.(driver.DriverContext); ok {
		return d.OpenConnector(dsn)
	}
	return dsnConnector{driver: inner, dsn: dsn}, nil
}

// dsnConnector is the connector of a driver that has none.
type dsnConnector struct {
	driver driver.Driver
	dsn    string
}

func (c dsnConnector) Connect(context.Context) (driver.Conn, error) { return c.driver.Open(c.dsn) }

func (c dsnConnector) Driver() driver.Driver { return c.driver }
