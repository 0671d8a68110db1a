package loader

import (
	"database/sql/driver"
	"slices"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// The commonest lookup filters one table by a whole number. Its block is the
// query that a person would write; see [dialect.Dialect.Among].

const (
	// maxLimit is the largest LIMIT that is applied here, to rows that were loaded without it.
	maxLimit = 100
	// surplus is how many times its LIMIT a lookup may find, on average, before the database has to apply it.
	surplus = 2
)

// An among is a call that may be loaded so.
type among struct {
	*sqltext.Filter
	keys     dialect.WholeKeys
	limit    int // for each key, or 0
	maxRows  int64
	keyRange int64          // that its column has turned out to have
	counts   []int32        // of its rows
	sorts    []driver.Value // what its latest row was sorted by, if the block shows that
}

// amongOf returns nil unless a call's block can be a filter by whole numbers.
func (t *transaction) amongOf(q *call, keyArgs []int, ordered bool) *among {
	if len(keyArgs) != 1 || q.general.Load() {
		return nil
	}
	d := t.shared.dialect
	f := q.filterBy(d.Syntax, keyArgs[0])
	if _, whole := t.args.Int(keyArgs[0]); f == nil || !whole || ordered && !f.Sorted {
		return nil
	}
	limit := f.Limit
	if f.LimitArg >= 0 {
		if limit, _ = t.args.Int(f.LimitArg); limit < 1 {
			return nil
		}
	}
	// On SQLite, a second row for a key may make it unfit, and one that sorts is likely to find some.
	if limit > maxLimit || d.Shuffles != nil && f.Sorted && !d.ShowsSort(f) {
		return nil
	}
	return &among{Filter: f, keys: dialect.WholeKeys{Arg: keyArgs[0]}, limit: int(limit)}
}

// A parsedFilter is what a statement is for one argument. Its Filter may be nil.
type parsedFilter struct {
	*sqltext.Filter
	arg int
}

func (st *statement) filterBy(syntax sqltext.Syntax, arg int) *sqltext.Filter {
	f := st.filter.Load()
	if f == nil || f.arg != arg {
		f = &parsedFilter{sqltext.ParseFilter(syntax, st.Statement, arg), arg}
		st.filter.Store(f)
	}
	return f.Filter
}

// statement returns the block's.
func (a *among) statement(d *dialect.Dialect, q *call, b *readahead.Block) (string, []driver.Value) {
	keys := a.keys.Values
	a.counts = make([]int32, len(keys))
	if d.ShowsSort(a.Filter) {
		a.sorts = make([]driver.Value, len(keys))
	}
	if a.maxRows = b.MaxRows(); a.limit > 0 {
		a.maxRows = min(a.maxRows, int64(surplus*a.limit*len(keys)+1))
	}
	args := make([]driver.Value, len(q.bound))
	for i, arg := range q.bound {
		args[i] = arg.Value
	}
	return d.Among(q.Statement, a.Filter, args, a.keys, a.maxRows)
}

// keyColumn names a bare filter's key, with its select list: PostgreSQL takes t.count for count(t).
func (a *among) keyColumn(q *call) string { return q.Body[:a.Start] + a.Column }

// noteKeyRange follows a block. a may be nil.
func (t *transaction) noteKeyRange(q *call, a *among, err error) {
	switch {
	case a == nil || !a.Bare:
	case !a.keys.Widen:
		t.catalog.LearnKeyRange(a.keyColumn(q), a.keyRange)
	case err != nil: // a widened key shows nothing of its column
		t.catalog.LearnKeyRange(a.keyColumn(q), 0)
	}
}

// cannotFail reports a block that needs no savepoint: it reads columns of an
// ordinary table, by keys that their column can hold, with no limit on its
// time, in a transaction that has only read. Whatever fails it would have
// failed the lookup.
func (t *transaction) cannotFail(q *call, a *among) bool {
	limit := t.catalog.KeyRange(a.keyColumn(q))
	return t.shared.dialect == dialect.Postgres && a.Bare && limit > 0 && t.deadline.IsZero() &&
		t.cache.Epoch() == 0 && !t.personal && t.catalog.Plain(q.Statement) &&
		!slices.ContainsFunc(a.keys.Values, func(key int64) bool { return key < -limit || key > limit })
}

// bare runs a block that cannot fail.
func (t *transaction) bare(run func() error) error {
	if !t.goesOn(t.ctx) {
		return errNoGuard
	}
	err := run()
	if sqlState(err) != "" && !t.alone {
		t.lost = err
		t.cache.Drop()
	}
	return err
}

// takeKeyColumn reports whether a column of a result compares as whole numbers do.
func (r *blockReader) takeKeyColumn(rows driver.Rows, column int) bool {
	var t rowset.ColumnType
	if !r.dialect.TypesVaryByRow { // or its values will show
		t = rowset.TypeOf(rows, column)
	}
	r.among.keyRange = r.dialect.KeyRange(t)
	r.unfit = r.among.keyRange == 0
	r.statement.integerKey.Store(!r.unfit)
	return !r.unfit
}

// place returns which key a row belongs to, and whether to keep it. added are the block's own columns.
func (a *among) place(r *blockReader, added []driver.Value) (key int64, keep bool) {
	n, ok := added[0].(int64)
	if ok {
		key, ok = r.block.IndexOf(n)
	}
	r.rows++
	// On SQLite, rows that tie must keep the order that they have for one key alone.
	ties := r.dialect.Shuffles != nil && a.counts[key] > 0
	if a.sorts != nil {
		_, whole := added[1].(int64)
		_, before := a.sorts[key].(int64)
		ties = ties && (!whole || !before || a.sorts[key] == added[1])
		a.sorts[key] = rowset.Own(added[1])
	}
	if r.unfit = !ok || ties || a.limit > 0 && r.rows >= a.maxRows; r.unfit {
		return 0, false
	}
	a.counts[key]++
	return key, a.limit == 0 || int(a.counts[key]) <= a.limit
}
