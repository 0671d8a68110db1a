// Package ql compiles EJB-QL, JBoss-QL and declared-sql to SQL for a mapping.
package ql

import (
	"fmt"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// Limits on a query.
const (
	maxQueryBytes = 32 << 10
	maxSQLBytes   = 256 << 10
	maxDepth      = 50
	maxTables     = 60
)

// maxWritten bounds all the work of one Compiler, as a short query can have long SQL.
const maxWritten = 8 << 20

// A Compiler writes SQL for one mapping and one kind of database.
type Compiler struct {
	Mapping *model.Mapping
	Names   model.Names
	Syntax  sqltext.Syntax
	written int
}

// write counts a part of some SQL, whether or not its query goes on to compile.
func (c *Compiler) write(sql string) string {
	if c.written += len(sql); c.written > maxWritten {
		fail(-1, "the queries up to this one take more than %d MiB of SQL to compile", maxWritten>>20)
	}
	return sql
}

// A Method is what is known of the Java method that a query belongs to.
type Method struct {
	// Params are the types of its parameters.
	Params []string
}

// A Result is a compiled query.
type Result struct {
	SQL string
	// Lists is the entity whose keys it returns, or nil if it returns values.
	Lists *model.Entity
}

// An Error says why a query does not compile.
type Error struct {
	// Offset is the byte of the query at which it goes wrong. It is negative
	// if the Compiler has written too much, and so will compile nothing more.
	Offset int
	Cause  string
}

func (e *Error) Error() string { return e.Cause }

// fail abandons a compilation. Each exported method defers catch, so that
// the grammar is not lost among error checks.
func fail(offset int, format string, args ...any) {
	panic(&Error{Offset: offset, Cause: fmt.Sprintf(format, args...)})
}

func catch(err *error) {
	switch r := recover().(type) {
	case nil:
	case *Error:
		*err = r
	default:
		panic(r)
	}
}

// Query compiles EJB-QL or JBoss-QL. The method may be nil.
func (c *Compiler) Query(text string, method *Method) (_ Result, err error) {
	defer catch(&err)
	return c.translate(parse(text), method), nil
}

// Lookup returns the query for the rows of e whose fields equal the arguments.
func (c *Compiler) Lookup(e *model.Entity, fields ...*model.Field) (_ Result, err error) {
	defer catch(&err)
	args := arguments{syntax: c.Syntax}
	sql := "SELECT " + list(c.columns("", e.Table, e.Table.Key)) + " FROM " + c.table(e.Table)
	var columns model.Columns
	for _, f := range fields {
		columns = columns.With(f.Columns...)
	}
	if len(columns) > 0 {
		sql += " WHERE " + equal(c.columns("", e.Table, columns), args.columns(param{number: 1}, len(columns)))
	}
	return Result{SQL: args.number(sql), Lists: e}, nil
}

// entity returns the entity of that ejb-name.
func (c *Compiler) entity(at int, name string) *model.Entity {
	e := c.Mapping.Entity(name)
	switch {
	case c.Mapping.Unusable[name] != nil:
		fail(at, "it needs the entity %q, which has no key", name)
	case e == nil:
		fail(at, "there is no entity or abstract schema %q", name)
	}
	return e
}
