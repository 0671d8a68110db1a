package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/sqltext"
	"github.com/cmpsql/cmpsql/loadgroups"
	"github.com/cmpsql/cmpsql/loadgroups/descriptor"
)

// readKeys returns an option for each missing key that a primary key gives.
func (f *findings) readKeys(ctx context.Context, db *sql.DB, m *model.Mapping) ([]descriptor.Option, error) {
	var options []descriptor.Option
	for _, name := range slices.Sorted(maps.Keys(m.Unusable)) {
		var problem interface{ Keyless() loadgroups.Entity }
		if !errors.As(m.Unusable[name], &problem) {
			continue
		}
		e := problem.Keyless()
		var (
			actual table
			err    error
		)
		if t := tableNamed(e.Table); t != nil {
			if actual, err = describe(ctx, db, t.Spell(quote)); err != nil {
				return nil, err
			}
		}
		switch fields := keyFields(e, actual.primary); {
		case len(actual.columns) == 0:
			f.mistakes = append(f.mistakes, fmt.Errorf("entity %q: the database has no table %s", name, e.Table))
		case fields == nil:
			f.problems = append(f.problems, fmt.Errorf("entity %q: the table %s has no primary key made of its fields", name, e.Table))
		default:
			options = append(options, descriptor.WithKey(name, fields...))
			f.keys = append(f.keys, name+" = "+strings.Join(fields, ", "))
			f.problems = append(f.problems, fmt.Errorf("entity %q: the driver leaves it out until its key is in cmpsql-keys.txt", name))
		}
	}
	return options, nil
}

// tableNamed returns nil for what is not a table's name.
func tableNamed(name string) *model.Table {
	switch parts := sqltext.ParseName(name); len(parts) {
	case 1:
		return &model.Table{Name: parts[0]}
	case 2:
		return &model.Table{Schema: parts[0], Name: parts[1]}
	}
	return nil
}

// keyFields returns the fields that have just the given columns, or nil.
func keyFields(e loadgroups.Entity, columns []string) (fields []string) {
	covered := 0
	for _, column := range columns {
		i := slices.IndexFunc(e.Fields, func(f loadgroups.Field) bool {
			return slices.ContainsFunc(f.Columns, func(name string) bool {
				parts := sqltext.ParseName(name)
				return len(parts) == 1 && stored(parts[0]) == column
			})
		})
		if i < 0 {
			return nil
		}
		if f := e.Fields[i]; !slices.Contains(fields, f.Name) {
			fields, covered = append(fields, f.Name), covered+len(f.Columns)
		}
	}
	if covered != len(columns) {
		return nil
	}
	return fields
}
