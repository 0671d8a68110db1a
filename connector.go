package cmpsql

import (
	"context"
	"database/sql/driver"
	"errors"
	"io"
	"reflect"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/loader"
	"github.com/cmpsql/cmpsql/internal/model"
)

var (
	_ driver.Connector = (*connector)(nil)
	_ io.Closer        = (*connector)(nil)
)

type connector struct {
	inner  driver.Connector
	shared *loader.Shared
	mode   Mode
	err    error // from Wrap, which has no way to return it
}

// Wrap returns a connector for [database/sql.OpenDB] that reads ahead on the
// connections of inner. What it learns is shared by all of them. Closing it
// closes inner.
//
// If an option is not valid, every attempt to connect fails with an error
// that names it.
func Wrap(inner driver.Connector, options ...Option) driver.Connector {
	if inner == nil {
		return &connector{err: errors.New("cmpsql: Wrap was given a nil connector")}
	}
	s, err := newSettings(options)
	if err != nil {
		return &connector{inner: inner, err: err}
	}
	return newConnector(inner, s)
}

// newConnector sets err if the mapping cannot be read, or an entity's options are wrong.
func newConnector(inner driver.Connector, s settings) *connector {
	d, chosen := dialects[s.dialect]
	if !chosen {
		d = dialect.ForPackage(packageOf(inner.Driver()))
	}
	config := loader.Config{Dialect: d, Limits: s.limits(), Off: s.strategy == StrategyNone, Mode: modes[s.mode], Listener: s.listener()}
	config.Limits.Mapped = model.ReadAhead{Strategy: model.Strategy(s.strategy), PageSize: s.pageSize}
	var err error
	if config.Mapping, err = s.loadMapping(d); err == nil {
		config.Entities, err = s.entityOptions(config.Mapping)
	}
	if config.Mapping != nil && d == nil {
		config.Dialect = dialect.Generic
	}
	return &connector{inner: inner, shared: loader.NewShared(config), mode: s.mode, err: err}
}

// packageOf names a driver without importing it.
func packageOf(d driver.Driver) string {
	t := reflect.TypeOf(d)
	if t == nil {
		return ""
	}
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t.PkgPath()
}

func (c *connector) Connect(ctx context.Context) (driver.Conn, error) {
	if c.err != nil {
		return nil, c.err
	}
	inner, err := c.inner.Connect(ctx)
	if err != nil {
		return nil, err
	}
	return wrapConn(inner, c.shared.NewSession(inner)), nil
}

func (c *connector) Driver() driver.Driver {
	if c.inner == nil {
		return cmpDriver{}
	}
	return cmpDriver{inner: c.inner.Driver(), connector: c}
}

func (c *connector) Close() error {
	if closer, ok := c.inner.(io.Closer); ok {
		return closer.Close()
	}
	return nil
}
