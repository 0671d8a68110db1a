package descriptor

import (
	"errors"
	"fmt"
	"runtime"
	"sync"
	"weak"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/loadgroups"
	"github.com/cmpsql/cmpsql/loadgroups/descriptor/internal/ql"
)

// Compile returns the SQL for a query in EJB-QL or JBoss-QL. It is the Go form
// of dynamic-ql. The query calls an entity by its abstract schema name or by
// its name in m, so a mapping that was declared in Go works too.
//
// The dialect defaults to the one that m was loaded with. [WithKey] is an
// error, as the keys of m are settled.
func Compile(m *loadgroups.Mapping, query string, options ...Option) (string, error) {
	l := recall(open(m))
	s := newSettings(l.dialect, options)
	syntax, err := s.dialect.syntax()
	if err != nil {
		return "", err
	}
	if len(s.keys) > 0 {
		return "", errors.New("descriptor: WithKey is an option of Load, not of Compile")
	}
	compiler := ql.Compiler{Mapping: open(m), Names: l.names, Syntax: syntax}
	result, err := compiler.Query(query, nil)
	if inQuery := (*ql.Error)(nil); errors.As(err, &inQuery) {
		return "", fmt.Errorf("descriptor: at byte %d of the query: %w", inQuery.Offset, err)
	}
	return result.SQL, err
}

// A language is what Load knew about queries that a mapping does not hold.
type language struct {
	names   ql.Names
	dialect Dialect
}

// languages has one for each loaded mapping, for as long as that lives.
var languages sync.Map // weak.Pointer[model.Mapping] to language

func remember(m *model.Mapping, l language) {
	key := weak.Make(m)
	languages.Store(key, l)
	runtime.AddCleanup(m, func(key weak.Pointer[model.Mapping]) { languages.Delete(key) }, key)
}

func recall(m *model.Mapping) language {
	if l, ok := languages.Load(weak.Make(m)); ok {
		return l.(language)
	}
	return language{dialect: Postgres}
}
