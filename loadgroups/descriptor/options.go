package descriptor

import (
	"fmt"
	"slices"

	"github.com/cmpsql/cmpsql/internal/sqltext"
	"github.com/cmpsql/cmpsql/loadgroups/descriptor/internal/xmltree"
)

// A Dialect is a database's kind of SQL.
type Dialect string

const (
	// Postgres has placeholders such as $1. It is the default.
	Postgres Dialect = "postgres"
	// SQLite has placeholders such as ?1.
	SQLite Dialect = "sqlite"
	// MySQL has ? for each placeholder. If a query repeats its parameters, or
	// has them in another order, each says which it takes, as in ? /*2*/.
	MySQL Dialect = "mysql"
)

func (d Dialect) syntax() (sqltext.Syntax, error) {
	switch d {
	case Postgres:
		return sqltext.Postgres, nil
	case SQLite:
		return sqltext.SQLite, nil
	case MySQL:
		return sqltext.MySQL, nil
	}
	return 0, fmt.Errorf("descriptor: the dialect is %q, and must be %s, %s or %s", string(d), Postgres, SQLite, MySQL)
}

// dialects has the dialect of each syntax.
var dialects = map[sqltext.Syntax]Dialect{sqltext.Postgres: Postgres, sqltext.SQLite: SQLite, sqltext.MySQL: MySQL}

// An Option changes how descriptors are read.
type Option func(*settings)

type settings struct {
	dialect Dialect
	keys    []key
}

func newSettings(dialect Dialect, options []Option) settings {
	s := settings{dialect: dialect}
	for _, option := range options {
		option(&s)
	}
	return s
}

// WithDialect says which database the finders' SQL is for.
func WithDialect(d Dialect) Option { return func(s *settings) { s.dialect = d } }

// WithKey gives the key of the entity with that ejb-name, as names of its
// cmp-fields. It overrides cmpsql-keys.txt and the descriptors.
func WithKey(entity string, fields ...string) Option {
	k := key{at: xmltree.Position{File: "key option"}, entity: entity, fields: slices.Clone(fields)}
	return func(s *settings) { s.keys = append(s.keys, k) }
}
