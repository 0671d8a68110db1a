package loader

import (
	"context"
	"slices"
	"strings"

	"github.com/cmpsql/cmpsql/internal/catalog"
	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/jointree"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/sqltext"
	"github.com/cmpsql/cmpsql/internal/stats"
)

// find runs an on-find finder together with its group and joins. The whole
// result is read first, so that whatever goes wrong, it can return nil and
// the finder can still be sent as it is.
func (t *transaction) find(ctx context.Context, q *call) *readahead.Answer {
	d, f := t.shared.dialect, q.shape.Finder
	tree := t.planFind(ctx, q)
	if tree == nil {
		return nil
	}
	started := now()
	r := &treeReader{tx: t, tree: tree, block: t.cache.NewBlock(q.learned), name: q.Body, found: t.cache.NewFound(q.learned)}
	if d.Portable {
		r.fetch, r.selected = dialect.Extended(tree, q.Body, f.Selected, f.ListEnd), len(f.Selected)
	} else {
		r.fetch = d.AroundFinder(tree, q.Statement, f.Key, r.block.MaxRows())
	}
	if !t.fill(ctx, q, r, q.args) {
		r.found.Abandon()
		return nil
	}
	header := r.program.First
	if !respell(q, r, header, d.Syntax) || holdsRecords(header) || t.mayAlter(q.statement, header) {
		t.decline(q.statement)
		r.found.Abandon()
		r.block.Abandon()
		t.noteBlock(ctx, q, r.block.Report(), stats.Unsupported)
		return nil
	}
	if t.protocolMatters(q, header) {
		t.decline(q.statement)
	}
	if q.learnable && q.direct.Load() == nil {
		t.shared.setDirect(q.statement, header)
	}
	answer := r.found.Answer(q.newList(t.cache, started, func() []string { return header.Names }), r.empty)
	r.block.Store()
	t.noteBlock(ctx, q, r.block.Report(), 0)
	return answer
}

// planFind returns what to load with a finder, or nil if it is to be sent as it is.
func (t *transaction) planFind(ctx context.Context, q *call) *jointree.Tree {
	f, settings := q.shape.Finder, q.settings
	_, fits := q.Bind(q.args)
	switch {
	case !fits && len(q.args) > 0, dialect.Captures(q.Statement), q.InnerOrder && t.shared.dialect.Syntax == sqltext.MySQL,
		t.shared.dialect.Portable && f.Selected == nil, f.Key == nil,
		len(settings.Joins) == 0 && f.Entity.Table.Key.Has(settings.Group.Columns...),
		!t.mayMap(ctx, q.statement), !t.noteDeadline(ctx), !t.cache.MayPreload(func() { t.askSnapshot(ctx) }),
		t.vet(ctx, q.statement) != catalog.Pure, !t.fitsBlock(ctx, q.statement), !t.openResultsPure(ctx), !t.placed(ctx, f.Placings):
		return nil
	}
	columns := settings.Group.Columns.With(f.Respelt...)
	if tree := jointree.ForEntity(f.Entity, columns, settings.Joins); t.readable(ctx, tree) {
		return tree
	}
	if tree := jointree.ForEntity(f.Entity, columns, nil); t.readable(ctx, tree) {
		return tree
	}
	return nil
}

// respell gives a finder's columns the names that SQLite would have outside a
// subquery. It reports false if it has had to number some.
func respell(q *call, r *treeReader, header *rowset.Header, syntax sqltext.Syntax) bool {
	if syntax != sqltext.SQLite || r.selected > 0 {
		return true
	}
	for i, column := range q.shape.RespeltAt(header.Names) {
		if column >= 0 {
			header.Names[i] = r.reader.Name(column)
		}
	}
	return !slices.ContainsFunc(header.Names, func(name string) bool { return strings.Contains(name, ":") })
}
