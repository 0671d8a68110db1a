package loader

import (
	"context"
	"database/sql/driver"
	"slices"
	"time"

	"github.com/cmpsql/cmpsql/internal/catalog"
	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/sqltext"
	"github.com/cmpsql/cmpsql/internal/stats"
)

// A quiet is a *sql.Tx that has nothing to read ahead for yet. Most never will
// have, so it only passes statements on and takes notes. It wakes, and becomes
// a [transaction], at the first lookup that may follow a long list, large result,
// error, statement under open rows, or statement that does more than read or write rows.
type quiet struct {
	on bool
	beginning
	writes   uint64 // its stand-in for a cache's epoch
	spared   int    // the most runs of any one slight lookup
	notes    readahead.Notes
	listed   []noted // for each list in notes
	compiled compiled

	// Of the query in hand, until its rows are closed:
	noted
	queryCtx context.Context
	args     []driver.NamedValue
	started  time.Time
	open     *stream
}

// noted is what a result's list is declared from.
type noted struct {
	statement *statement
	names     []string // of its columns, if it is mapped
}

// beginsQuietly reports whether a connector's transactions may.
func (s *Shared) beginsQuietly() bool {
	return !s.minding && !s.dialect.Portable && s.mode == On && !s.off && s.limits.MaxLists > 0
}

func (s *Session) passesQuietly(ctx context.Context, query string, args []driver.NamedValue) bool {
	q, st := &s.quiet, s.recent.statement(s.shared, query)
	if q.open != nil || !q.notes.Suit(st.learned) || len(args) > 0 && (!st.rewritable || rewritesQuery(args)) {
		return false
	}
	if st.mustSend.Load() || model.OverrideOf(ctx) != nil || q.outgrows(st) {
		return false
	}
	if q.writes > 0 && s.txRuns.interrupted(st.learned, q.writes) || q.notes.HasLongList() && q.mayFollow(st, args) {
		return false
	}
	q.started = now()
	s.catalog.Refresh(s.shared.schemaVersion.Load(), q.started)
	switch verdict, _ := s.catalog.Judge(st.Statement); verdict {
	case catalog.Impure:
		return false
	case catalog.Unknown:
		s.shown = ""
	case catalog.Pure:
	}
	q.statement, q.queryCtx, q.args = st, ctx, args
	return true
}

// outgrows reports a declared statement that is not slight, or more lookups than slight ones have had.
func (q *quiet) outgrows(st *statement) bool {
	thrift := q.notes.Thrift
	return st.declared && !thrift.Slight(st.learned) || q.spared > 2*thrift.Ample
}

// mayFollow reports a call with an argument or a literal that stands in a long list.
func (q *quiet) mayFollow(st *statement, args []driver.NamedValue) bool {
	return slices.ContainsFunc(args, func(arg driver.NamedValue) bool { return q.notes.InLongList(st.learned, arg.Value) }) ||
		slices.ContainsFunc(st.Literals, func(l sqltext.Literal) bool { return q.notes.InLongList(st.learned, l.Value) })
}

func (s *Session) passedQuietly(ctx context.Context, rows driver.Rows, err error) (driver.Rows, error) {
	q, st := &s.quiet, s.quiet.statement
	if skips := isSkip(err); skips || s.skipped.statement != st {
		if s.shared.countSent(); !st.exempt && ctx.Value(directKey{}) == nil {
			s.noteQuietRun(ctx, st)
		}
		if skips {
			s.skipped.statement = st
			s.shared.noteArguments(q.args, true)
			return nil, err
		}
	}
	if s.skipped.statement = nil; err != nil {
		s.noteQuietError(err)
		return nil, err
	}
	if st.rewritable && st.direct.Load() == nil {
		s.shared.setDirect(st, rowset.HeaderOf(rows, len(rows.Columns())))
	}
	q.args = ownArgs(q.args)
	q.notes.Open(st.learned)
	q.open = reuse(&s.spare.stream)
	q.open.live, q.open.quiet, q.open.statement = rows, s, st
	if len(q.compiled.stmts) > 0 {
		q.open.ownNames = s.spare.copyOf(rows.Columns())
	}
	if st.shape != nil {
		q.names = append(q.names[:0], rows.Columns()...)
	}
	if s.results++; rowset.DriverScans(rows) {
		return scanStream(ctx, q.open), nil
	}
	return q.open, nil
}

// ownArgs returns arguments that the program cannot change. database/sql makes a new slice for each call.
func ownArgs(args []driver.NamedValue) []driver.NamedValue {
	if !slices.ContainsFunc(args, func(arg driver.NamedValue) bool { _, is := arg.Value.([]byte); return is }) {
		return args
	}
	args = slices.Clone(args)
	for i := range args {
		args[i].Value = rowset.Own(args[i].Value)
	}
	return args
}

// noteQuietRun is [transaction.noteDirect], where the only reason is that there is no list.
func (s *Session) noteQuietRun(ctx context.Context, st *statement) {
	q, r := &s.quiet, s.txRuns.of(st.learned)
	r.shape = st.shape
	if r.noteSent(q.writes); q.notes.Thrift.Spared(st.learned) {
		q.spared = max(q.spared, r.sent)
		r.short++
	} else if st.rewritable && inShortList(st, q.args, q.notes.InShortList) {
		r.short++
	}
	if r.sent == 2 && st.compilable && len(q.args) > 0 && !st.repeated.Load() {
		st.repeated.Store(true)
	}
	if r.looping() {
		s.shared.noteLoop(ctx, r, stats.NoList)
	}
}

// noteQuietError takes the outcome of a call. A transaction that is awake has to be told itself.
func (s *Session) noteQuietError(err error) {
	if err != nil && !isSkip(err) {
		s.awake().noteError(err)
	}
}

// takeQuietly is takeRow for a quiet transaction's stream.
func (s *stream) takeQuietly(row []driver.Value, err error) error {
	switch session := s.quiet; {
	case atEnd(err):
	case err != nil || !session.quiet.notes.Add(row):
		session.awake()
		return s.takeRow(row, err)
	default:
		s.keeper.keep(row, s.live, session.shared.dialect)
		s.fetched++
	}
	return err
}

// closedQuietly takes the outcome of closing the driver's rows.
func (s *stream) closedQuietly(err error) error {
	session, q := s.quiet, &s.quiet.quiet
	if q.notes.Close() {
		q.listed = append(q.listed, noted{statement: s.statement, names: session.spare.copyOf(q.names)})
		session.shared.noteList(q.ctx, s.statement.learned, s.fetched)
	}
	if thrift := q.notes.Thrift; thrift.Spared(s.statement.learned) {
		r := session.txRuns.of(s.statement.learned)
		r.took = thrift.NoteLookup(r.statement, r.took, now().Sub(q.started))
	}
	s.live, s.quiet, s.statement, s.ownNames, s.keeper, s.fetched = nil, nil, nil, nil, keeper{}, 0
	q.open, session.spare.stream = nil, s
	session.closedResult()
	session.noteQuietError(err)
	return err
}

// awake returns the session's transaction, or nil if it has none.
func (s *Session) awake() *transaction {
	q := &s.quiet
	if !q.on {
		return s.tx
	}
	t := s.newTransaction(q.beginning, nil)
	q.listed = append(q.listed, q.noted)
	list := q.notes.Adopt(func(place int) *readahead.List {
		n := q.listed[place]
		return s.shared.plainCall(n.statement).newList(t.cache, q.started, func() []string { return n.names })
	})
	if list != nil {
		open := q.open
		open.quiet, open.tx, open.plain, open.list = nil, t, true, list
		t.open = append(t.open, open)
		open.offerPeek(q.queryCtx, q.args, now().Sub(q.started))
		if len(q.compiled.stmts) > 0 {
			open.done = q.compiled.handOver()
		}
	}
	if q.writes > 0 {
		t.cache.Drop()
	}
	s.txRuns.rebase(q.writes, t.cache.Epoch())
	q.end()
	s.tx = t
	return t
}

// end leaves the connection with no argument, row or prepared statement.
func (q *quiet) end() {
	q.notes.Clear()
	q.compiled.close()
	clear(q.listed)
	q.on, q.ctx, q.writes, q.spared, q.listed = false, nil, 0, 0, q.listed[:0]
	q.statement, q.queryCtx, q.args, q.open = nil, nil, nil, nil
}
