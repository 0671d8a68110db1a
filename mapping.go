package cmpsql

import (
	"errors"
	"fmt"
	"os"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/loadgroups/descriptor"
)

// loadMapping returns the mapping, or nil if there is none.
func (s settings) loadMapping(d *dialect.Dialect) (*model.Mapping, error) {
	m := s.mapping
	if s.mappingFolder != "" {
		// The message leaves the value out, as all do that are about a DSN.
		if info, err := os.Stat(s.mappingFolder); err != nil || !info.IsDir() {
			return nil, errors.New("cmpsql: cmp_mapping names no folder that can be opened")
		}
		queries := descriptor.Postgres
		switch d {
		case dialect.SQLite:
			queries = descriptor.SQLite
		case dialect.MySQL:
			queries = descriptor.MySQL
		}
		var err error
		if m, err = descriptor.Load(os.DirFS(s.mappingFolder), descriptor.WithDialect(queries)); err != nil {
			return nil, fmt.Errorf("cmpsql: cmp_mapping: %w", err)
		}
	}
	if m == nil {
		return nil, nil
	}
	return (*model.Sealed)(m).Open(), nil
}
