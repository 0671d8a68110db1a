package loader

import (
	"cmp"
	"context"
	"database/sql/driver"
	"errors"
	"slices"

	"github.com/cmpsql/cmpsql/internal/catalog"
	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/sqltext"
	"github.com/cmpsql/cmpsql/internal/stats"
)

// readAhead returns the answer to a lookup that the cache lacks, or nil if
// the lookup must be sent as it is.
func (t *transaction) readAhead(ctx context.Context, q *call) *readahead.Answer {
	if !t.noteDeadline(ctx) {
		q.why = stats.Deadline
		return nil
	}
	st, d := q.statement, t.shared.dialect
	direct := st.direct.Load()
	var lookup dialect.Block
	answer, block := t.cache.Plan(readahead.Request{
		Statement: st.learned,
		Args:      &t.args,
		Deadline:  t.deadline,
		Apart:     q.apart(),
		Snapshot:  func() { t.askSnapshot(ctx) },
		MaxKeys: func(keyArgs []int) int {
			if q.why = t.obstacle(ctx, st, direct); q.why != 0 {
				return 0
			}
			lookup = q.lookupBy(keyArgs, d.Syntax)
			lookup.Ordered = st.keepOrder.Load() || t.catalog.Reaches(st.Statement, "order")
			if len(lookup.Params) == 0 || !t.openResultsPure(ctx) {
				return 0
			}
			return d.MaxKeys(lookup.Lookup)
		},
	})
	if block == nil {
		q.why = cmp.Or(q.why, t.cache.Why())
		return answer
	}

	lookup.Keys, lookup.MaxRows = block.Keys(), block.MaxRows()
	query, blockArgs := d.Block(lookup)
	r := blockReader{dialect: d, block: block, statement: st, direct: direct}
	if d.Shuffles != nil && d.Shuffles(lookup.Lookup) {
		r.answered = make(map[int64]bool, len(lookup.Keys))
	}
	err := t.guarded(ctx, func() error {
		always := d.AlwaysLimit != nil && d.AlwaysLimit(lookup.Lookup)
		return t.limited(ctx, always, query, func(query string) error { return t.runBlock(ctx, query, blockArgs, r.read) })
	})
	switch {
	case errors.Is(err, errNoGuard):
		block.Abandon()
		return nil
	case r.shuffled:
		// No order was asked for, but programs come to rely on the one that they get.
		st.keepOrder.Store(true)
		block.Abandon()
	case err != nil, r.overflowed:
		block.Fail()
	case r.empty == nil:
		// The schema has changed, or the rewrite is not faithful. The lookup
		// itself will show which.
		st.direct.Store(nil)
		block.Fail()
	default:
		if answer = block.Finish(r.empty, q.listings(direct.Names)...); answer != nil {
			t.noteBlock(ctx, q, block.Report(), 0)
			return answer
		}
		r.overflowed = true
	}
	t.noteBlock(ctx, q, block.Report(), failureOf(err, r.overflowed))
	return nil
}

// obstacle returns what keeps a statement from being loaded in blocks, or 0.
func (t *transaction) obstacle(ctx context.Context, st *statement, direct *rowset.Header) stats.Reason {
	switch {
	case direct == nil:
		return stats.Unsupported
	case !t.levelAllows(ctx):
		return stats.Isolation
	case t.vet(ctx, st) != catalog.Pure || !t.fitsScope(st):
		return stats.Volatile
	case t.namesHoldArguments(st):
		return stats.Unsupported
	default:
		return 0
	}
}

// lookupBy returns the call as the lookup of a block with the given keys.
// Literals among them become arguments, and the others stay as they are.
func (q *call) lookupBy(keyArgs []int, syntax sqltext.Syntax) dialect.Block {
	b := dialect.Block{Lookup: dialect.Lookup{Statement: q.Statement}}
	for _, arg := range q.bound[:q.NumArgs] {
		b.Args, b.ArgsSize = append(b.Args, arg.Value), b.ArgsSize+int(rowset.SizeOf(arg.Value))
	}
	var literals []int
	for _, arg := range keyArgs {
		if arg >= q.NumArgs {
			literals, b.Args = append(literals, arg-q.NumArgs), append(b.Args, q.bound[arg].Value)
			arg = len(b.Args) - 1
		}
		b.KeyArgs = append(b.KeyArgs, arg)
	}
	if literals != nil {
		b.Statement = q.Parameterize(syntax, literals)
	}
	return b
}

// openResultsPure matters where a statement runs on as the program reads
// its rows: it could write after the block has been loaded.
func (t *transaction) openResultsPure(ctx context.Context) bool {
	return !slices.ContainsFunc(t.open, func(s *stream) bool { return t.vet(ctx, s.statement) != catalog.Pure })
}

// A blockReader moves a block's rows from the driver into the cache.
type blockReader struct {
	dialect   *dialect.Dialect
	block     *readahead.Block
	statement *statement
	direct    *rowset.Header

	answered map[int64]bool // by key, if each may have only one row

	overflowed, shuffled bool
	empty                *rowset.Header // set once every row is in
}

func (r *blockReader) read(h *hiddenRows) error {
	width := len(r.direct.Names)
	if len(h.values) != width+1 {
		return nil
	}
	header := rowset.HeaderOf(h.rows, width)
	if !r.agrees(header) {
		return nil
	}
	if header.Names = r.direct.Names; r.dialect.SameType != nil {
		header = r.direct.Allowing(header)
	}

	var previous []driver.Value
	err := h.each(func(row []driver.Value) bool {
		values := row[:width]
		if r.dialect.TypesVaryByRow && !rowset.SameStorage(previous, values) {
			header = r.retype(header, h.rows)
			previous = append(previous[:0], values...)
		}
		key, ok := row[width].(int64)
		if r.answered != nil {
			if r.shuffled = r.answered[key]; r.shuffled {
				return false
			}
			r.answered[key] = true
		}
		r.overflowed = !ok || !r.block.Add(key, rowset.Row{Header: header, Values: values})
		return !r.overflowed
	})
	if err != nil || r.overflowed || r.shuffled {
		return err
	}
	if r.empty = header; r.dialect.TypesVaryByRow {
		r.empty = r.retype(header, h.rows)
	}
	return nil
}

// agrees reports whether a block's columns are those of the lookup itself.
func (r *blockReader) agrees(h *rowset.Header) bool {
	if !slices.EqualFunc(r.direct.Names, h.Names, r.dialect.SameColumn) {
		return false
	}
	if r.dialect.SameType != nil {
		// The lookup's own types are out of date once those of its blocks change.
		earlier := r.statement.inBlock.Swap(h)
		return slices.EqualFunc(r.direct.Types, h.Types, r.dialect.SameType) && (earlier == nil || slices.Equal(earlier.Types, h.Types))
	}
	return slices.EqualFunc(r.direct.Types, h.Types, func(a, b rowset.ColumnType) bool {
		return a == b || r.dialect.TypesVaryByRow && a.DatabaseType == b.DatabaseType
	})
}

// retype returns the header for the row that rows is on.
func (r *blockReader) retype(old *rowset.Header, rows driver.Rows) *rowset.Header {
	h := rowset.HeaderOf(rows, len(old.Names))
	if slices.Equal(h.Types, old.Types) {
		return old
	}
	h.Names = old.Names
	return h
}
