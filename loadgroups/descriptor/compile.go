package descriptor

import (
	"errors"
	"fmt"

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
	s := newSettings(dialects[open(m).Syntax], options)
	syntax, err := s.dialect.syntax()
	if err != nil {
		return "", err
	}
	if len(s.keys) > 0 {
		return "", errors.New("descriptor: WithKey is an option of Load, not of Compile")
	}
	compiler := ql.Compiler{Mapping: open(m), Names: open(m).Names, Syntax: syntax}
	result, err := compiler.Query(query, nil)
	if inQuery := (*ql.Error)(nil); errors.As(err, &inQuery) {
		return "", fmt.Errorf("descriptor: at byte %d of the query: %w", max(inQuery.Offset, 0), err)
	}
	return result.SQL, err
}
