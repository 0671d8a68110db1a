package main

import (
	"context"
	"database/sql"
	"fmt"
	"slices"
	"strings"

	"github.com/cmpsql/cmpsql/internal/model"
)

// verify compares each table and finder with the database.
func (f *findings) verify(ctx context.Context, db *sql.DB, m *model.Mapping) error {
	missing := make(map[*model.Table]bool)
	for _, t := range m.Tables {
		actual, err := describe(ctx, db, t.Spell(quote))
		if err != nil {
			return err
		}
		missing[t] = len(actual.columns) == 0
		f.compareTable(t, actual)
	}
	for _, e := range m.Entities {
		for _, finder := range e.Finders {
			if finder.Err != nil || missing[e.Table] {
				continue
			}
			reason, err := refusal(ctx, db, finder.SQL)
			if err != nil {
				return err
			}
			if reason != "" {
				f.mistakes = append(f.mistakes, fmt.Errorf("entity %q, finder %q: %s", e.Name, finder.Name, reason))
			}
		}
	}
	return nil
}

func (f *findings) compareTable(t *model.Table, actual table) {
	owner := "relation table"
	if t.Entity != nil {
		owner = fmt.Sprintf("entity %q", t.Entity.Name)
	}
	if len(actual.columns) == 0 {
		f.mistakes = append(f.mistakes, fmt.Errorf("%s: the database has no table %s", owner, t))
		return
	}
	for _, column := range t.Columns {
		if slices.Contains(actual.columns, stored(column)) {
			continue
		}
		var hint string
		if i := slices.IndexFunc(actual.columns, func(c string) bool { return strings.EqualFold(c, column.Text) }); i >= 0 {
			hint = fmt.Sprintf("; write %q, in quotes, to keep its case", actual.columns[i])
		}
		f.mistakes = append(f.mistakes, fmt.Errorf("%s: the table %s has no column %s%s", owner, t, column, hint))
	}
	outsideKey := func(name string) bool {
		return !slices.ContainsFunc(t.Key, func(column int) bool { return stored(t.Columns[column]) == name })
	}
	if !slices.ContainsFunc(actual.unique, func(index []string) bool { return !slices.ContainsFunc(index, outsideKey) }) {
		f.problems = append(f.problems, fmt.Errorf("%s: the table %s has no unique index on %s, which left joins and "+
			"navigation need to read ahead", owner, t, columnList(t, t.Key)))
	}
}
