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
	var (
		lookup dialect.Block
		among  *among
	)
	answer, block := t.cache.Plan(readahead.Request{
		Statement: st.learned,
		Args:      &t.args,
		Deadline:  t.deadline,
		Apart:     q.apart(),
	}, readahead.Questions{
		Snapshot: func() { t.askSnapshot(ctx) },
		MaxKeys: func(keyArgs []int, nulls bool) int {
			if q.why = t.obstacle(ctx, st, direct); q.why != 0 {
				return 0
			}
			lookup = q.lookupBy(keyArgs, d.Syntax)
			lookup.Ordered = st.keepOrder.Load() || t.catalog.Reaches(st.Statement, "order")
			if len(lookup.Params) == 0 || !t.openResultsPure(ctx) {
				return 0
			}
			if !nulls {
				among = t.amongOf(q, keyArgs, lookup.Ordered)
			}
			if among != nil {
				return dialect.MaxAmong
			}
			if t.mayAlter(st, direct) {
				q.why = stats.Unsupported
				return 0
			}
			return d.MaxKeys(lookup.Lookup)
		},
		Cheap: func() bool { return among != nil && among.Bare },
	})
	if block == nil {
		q.why = cmp.Or(q.why, t.cache.Why())
		return answer
	}

	r := &blockReader{dialect: d, block: block, statement: st, direct: direct, among: among}
	return t.settle(ctx, q, r, t.sendBlock(ctx, q, r, lookup))
}

// sendBlock runs a block's statement, and has r read its rows.
func (t *transaction) sendBlock(ctx context.Context, q *call, r *blockReader, lookup dialect.Block) error {
	var (
		d      = t.shared.dialect
		query  string
		args   []driver.Value
		always bool
		bare   bool
	)
	if r.among != nil {
		r.among.keys.Values = r.block.Ints()
		bare = t.cannotFail(q, r.among)
		r.among.keys.Widen = bare
		query, args = r.among.statement(d, q, r.block)
	} else {
		lookup.Keys, lookup.Ints, lookup.MaxRows = r.block.Keys(), r.block.Ints(), r.block.MaxRows()
		query, args = d.Block(lookup)
		if always = d.AlwaysLimit != nil && d.AlwaysLimit(lookup.Lookup); d.Shuffles != nil && d.Shuffles(lookup.Lookup) {
			r.answered = make(map[int64]bool, len(lookup.Keys))
		}
	}
	run := func(query string) error { return t.runBlock(ctx, t.parsedAnew(query), args, r.read) }
	if bare {
		return t.bare(func() error { return run(query) })
	}
	return t.guarded(ctx, func() error { return t.limited(ctx, always, query, run) })
}

// settle ends a block, and returns the call's answer if that went well.
func (t *transaction) settle(ctx context.Context, q *call, r *blockReader, err error) *readahead.Answer {
	st, block := q.statement, r.block
	t.noteKeyRange(q, r.among, err)
	switch {
	case errors.Is(err, errNoGuard):
		block.Abandon()
		return nil
	case r.unfit, r.among != nil && err != nil && !st.integerKey.Load() && ctx.Err() == nil:
		// The key's column is of another type, or has too many rows for each key.
		st.general.Store(true)
		block.Abandon()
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
		if answer := block.Finish(r.empty, q.listings(r.direct.Names)...); answer != nil {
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
	case t.vet(ctx, st) != catalog.Pure || !t.fitsBlock(ctx, st):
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
