package loader

import (
	"context"
	"database/sql/driver"
	"slices"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/drivercall"
	"github.com/cmpsql/cmpsql/internal/jointree"
	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/sqltext"
	"github.com/cmpsql/cmpsql/internal/stats"
)

// loadWindow answers a load or a navigation with a block for the window of
// its key. It returns nil if the lookup is to be sent as it is.
func (t *transaction) loadWindow(ctx context.Context, q *call, at readahead.Place) *readahead.Answer {
	if !t.mayMap(ctx, q.statement) || !t.noteDeadline(ctx) {
		return nil
	}
	d := t.shared.dialect
	page := readahead.Page{Statement: q.learned, Ask: q.ask, Place: at, Deadline: t.deadline}
	allowed := min(t.cache.Allow(page), d.Mapped.MaxParams/len(q.bound))
	if d.Portable && at.Foreign {
		allowed = min(allowed, 1) // such a key may not fit the column, and nothing guards against the error
	}
	if allowed == 0 {
		q.why = stats.Unused
	}
	if allowed == 0 || allowed == 1 && q.asksAll() || !t.resolve(ctx, q) {
		return nil
	}
	plan := t.planWindow(q, at)
	page.Size = min(plan.pageSize, allowed)
	block := t.cache.Window(page)
	if len(block.Asked()) == 1 && !q.gainsFrom(plan.tree) {
		return nil
	}
	if !t.readable(ctx, plan.tree) {
		// A collection that cannot be joined need not keep the rest from loading.
		if plan.tree = plan.unjoined(); !t.readable(ctx, plan.tree) {
			t.decline(q.statement)
			return nil
		}
	}
	if !t.openResultsPure(ctx) || d.Portable && !q.ask.Index.Single() && !block.Asked()[0].IsInteger() {
		return nil
	}
	return t.sendWindow(ctx, q, plan.tree, block, page.Size)
}

// sendWindow loads a block, and returns the call's answer from it or nil.
func (t *transaction) sendWindow(ctx context.Context, q *call, tree *jointree.Tree, block *readahead.Block, pageSize int) *readahead.Answer {
	d, first := t.shared.dialect, make([]driver.Value, len(q.bound))
	for i, arg := range q.shape.Lookup.Args {
		first[i] = q.bound[arg].Value
	}
	keys := append([][]driver.Value{first}, block.Keys()...)
	r := &treeReader{tx: t, tree: tree, block: block, name: q.Body}
	if d.Portable {
		r.fetch = dialect.InList(tree, keys, q.Body[q.Params[0].Start] == '$')
	} else {
		r.fetch = d.ByKeys(tree, keys, t.wholeNumbers(q.ask.Index, keys), pageSize, block.MaxRows())
	}
	if !t.fill(ctx, q, r, drivercall.Numbered(r.fetch.Args)) {
		return nil
	}
	if !block.Store() {
		t.noteBlock(ctx, q, block.Report(), stats.Memory)
		return nil
	}
	answer := block.First(q.ask)
	if answer == nil {
		t.noteBlock(ctx, q, block.Report(), stats.Unsupported)
	} else {
		t.noteBlock(ctx, q, block.Report(), 0)
	}
	return answer
}

// wholeNumbers returns a window's keys if each is one, and may be sent in an array.
func (t *transaction) wholeNumbers(x *model.Index, keys [][]driver.Value) []int64 {
	// MySQL's would not take their column's type.
	if columns := t.catalog.Columns(x.Table); len(x.Columns) > 1 ||
		t.shared.dialect.Syntax == sqltext.MySQL && (columns == nil || t.shared.dialect.KeyRange(columns[x.Columns[0]].Type) == 0) {
		return nil
	}
	ints := make([]int64, len(keys))
	for i, key := range keys {
		n, ok := key[0].(int64)
		if i == 0 {
			n, ok = t.args.Int(0)
		}
		if ints[i] = n; !ok {
			return nil
		}
	}
	return ints
}

// asksAll reports a load that leaves nothing of its row to read ahead.
func (q *call) asksAll() bool {
	return q.ask.Index.Role == nil && q.shape.Lookup.HasStar() && !q.own &&
		!slices.ContainsFunc(q.ask.Index.Owner.Roles, func(r *model.Role) bool {
			return r.In == nil && r.ReadAhead.Strategy == model.OnFind
		})
}

// gainsFrom reports whether a tree loads more for the call's own key than the call asks for.
func (q *call) gainsFrom(tree *jointree.Tree) bool {
	x := q.ask.Index
	own, target := x.Split(x.Identity().With(q.ask.Columns...))
	for _, n := range tree.Nodes {
		switch {
		case n.Parent == nil && own.Has(n.Columns...):
		case n.Number == 1 && x.Joined != nil && target.Has(n.Columns...):
		default:
			return true
		}
	}
	return false
}
