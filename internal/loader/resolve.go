package loader

import (
	"context"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/cmpsql/cmpsql/internal/catalog"
	"github.com/cmpsql/cmpsql/internal/jointree"
	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/recognize"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// A mapping says what the tables should be like. Where an answer depends on
// what they are like, the database is asked.

// tableFacts is what it said since the cache was last dropped. Any statement
// but a pure read could change a table, or which table a name means. A scope
// holds no lock on its tables, so there it also grows old.
type tableFacts struct {
	epoch   uint64
	since   time.Time
	session *Session // that asked first
	columns map[*model.Table][]string
	schemas map[*model.Table]string
	results map[*statement]*readahead.Result // of calls with no override
}

// maxResults bounds how many statements' columns are kept.
const maxResults = 64

func (t *transaction) tableFacts() *tableFacts {
	epoch := t.cache.Epoch()
	if t.tables.columns == nil || t.tables.epoch != epoch || t.scope != nil && t.args.At.Sub(t.tables.since) > t.shared.limits.MaxAge {
		t.tables = tableFacts{
			epoch: epoch, since: t.args.At, session: t.Session,
			columns: make(map[*model.Table][]string), schemas: make(map[*model.Table]string),
			results: make(map[*statement]*readahead.Result),
		}
	}
	return &t.tables
}

// prepareAsk sets up the lookup in hand, but for its columns.
func (t *transaction) prepareAsk(ctx context.Context, l *recognize.Lookup) {
	a := &t.ask
	a.Index, a.Order, a.Once, a.Result = l.Index, l.Order, l.Once, nil
	a.IntegerJoin = l.LinkFirst && t.shared.dialect.Mapped.JoinsByLeftCollation
	if t.askCtx = ctx; a.Snapshot == nil {
		a.Snapshot = func() { t.askSnapshot(t.askCtx) }
	}
}

// resolve sets the columns of a call's lookup. It reports false unless the
// statement is sure to mean mapped columns of the mapped tables.
func (t *transaction) resolve(ctx context.Context, q *call) bool {
	l, a := q.shape.Lookup, q.ask
	if a.Result != nil {
		return true
	}
	if t.declined[q.statement] {
		return false
	}
	results := t.tableFacts().results
	if !q.overridden && results[q.statement] != nil {
		a.Result = results[q.statement]
		return true
	}
	syntax, known := t.shared.dialect.Syntax, true
	columnsOf := func(table *model.Table) []string {
		names := t.columnsOf(ctx, table)
		known = known && names != nil
		return names
	}
	ambiguous := func(bare recognize.Bare) bool {
		return slices.ContainsFunc(columnsOf(bare.Table), func(name string) bool {
			return sqltext.Ident{Text: name, Quoted: true}.Fold(syntax) == bare.Name.Fold(syntax)
		})
	}
	columns, aliases := l.Expand(columnsOf)
	if columns.Has(-1) || slices.ContainsFunc(l.Unqualified, ambiguous) || !known || !t.placed(ctx, l.Placings) {
		t.decline(q.statement)
		return false
	}
	a.Result = &readahead.Result{Columns: columns, Aliases: aliases, Listings: a.Index.Listings(columns, q.settings)}
	if !q.overridden && len(results) < maxResults {
		results[q.statement] = a.Result
	}
	return true
}

// columnsOf returns the names of all of a table's columns, or nil.
func (t *transaction) columnsOf(ctx context.Context, table *model.Table) []string {
	if names := t.tableFacts().columns[table]; names != nil {
		return names
	}
	var names []string
	if t.askDatabase(ctx, t.shared.dialect.ColumnsQuery(table), nil, func(h *hiddenRows) error {
		names = slices.Clone(h.rows.Columns())
		return h.each(func([]driver.Value) bool { return false })
	}) != nil {
		return nil
	}
	t.tableFacts().columns[table] = names
	return names
}

// placed reports whether tables that were named with a schema on one side,
// and without on the other, are the same.
func (t *transaction) placed(ctx context.Context, placings []recognize.Placing) bool {
	d := t.shared.dialect
	for _, p := range placings {
		schema, known := t.tableFacts().schemas[p.Table]
		if !known {
			bare := d.Mapped.CatalogName(&model.Table{Name: p.Table.Name})
			if t.askDatabase(ctx, d.Mapped.SchemaQuery, []driver.Value{bare}, firstText(&schema)) != nil {
				return false
			}
			t.tableFacts().schemas[p.Table] = schema
		}
		if schema != p.Schema.FoldTable(d.Syntax) {
			return false
		}
	}
	return true
}

// readable reports whether a tree's statement is a pure read with a result
// that can be taken apart.
func (t *transaction) readable(ctx context.Context, tree *jointree.Tree) bool {
	d := t.shared.dialect
	if d.Portable {
		return len(tree.Nodes) == 1
	}
	outline := t.shared.statement(d.Outline(tree))
	if t.vet(ctx, outline) != catalog.Pure || !t.fitsBlock(ctx, outline) || !t.describe(ctx, tree) || t.mayAlterTree(outline, tree) {
		return false
	}
	unique, missing := t.catalog.Unique(tree.Unique())
	if missing != nil {
		t.askIndexes(ctx, missing)
		unique, _ = t.catalog.Unique(tree.Unique())
	}
	return unique
}

func (t *transaction) askIndexes(ctx context.Context, tables []*model.Table) {
	d := t.shared.dialect
	names := make([]string, len(tables))
	for i, table := range tables {
		names[i] = d.Mapped.CatalogName(table)
	}
	list := jsonList(slices.Compact(slices.Sorted(slices.Values(names))))
	indexes := make(map[string][][]string)
	err := t.queryHidden(ctx, d.Mapped.KeysQuery, everywhere(d.Mapped.KeysQuery, list), func(h *hiddenRows) error {
		return h.each(func(row []driver.Value) bool {
			var columns []string
			if json.Unmarshal([]byte(text(row[1])), &columns) == nil {
				indexes[text(row[0])] = append(indexes[text(row[0])], columns)
			}
			return true
		})
	})
	if errors.Is(err, errNoGuard) {
		return
	}
	for i, table := range tables {
		t.catalog.LearnIndexes(table, indexes[names[i]])
	}
}
