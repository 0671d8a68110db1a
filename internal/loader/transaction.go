package loader

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"reflect"
	"time"

	"github.com/cmpsql/cmpsql/internal/catalog"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/sqltext"
	"github.com/cmpsql/cmpsql/internal/unit"
)

// A beginning is how a transaction began.
type beginning struct {
	ctx context.Context // which lasts until it ends
	// level is the one that it asked for. On MySQL, levelUnknown says that it may have another.
	level        sql.IsolationLevel
	levelUnknown bool
	// For what it asks the catalog:
	began         time.Time
	schemaVersion uint64
}

// A transaction is the work of one *sql.Tx, or of one call with none.
type transaction struct {
	*Session
	shared *Shared // a scope's has a Session only while it is in use
	runs   *runs   // nil if it is alone and no scope's
	cache  *readahead.Cache
	beginning
	// alone reports that there is no *sql.Tx. Unless it is a scope's, it is stopped from the start.
	alone bool
	// scope is set in the one that does a scope's work, under its lock.
	scope *scopeCache
	// outer is the scope that it runs in. Its results spoil that, unless they are listed there.
	outer        *scopeCache
	listsInOuter bool

	// Of the lookup in hand:
	call     call
	args     readahead.Args
	ask      readahead.Ask
	askCtx   context.Context
	deadline time.Time

	open         []*stream // results that the driver is still producing
	hits, blocks int
	guard        guardState
	lastUsed     time.Time // by the program, as the database sees it
	// lost is the error of a hidden statement that the transaction did not
	// survive, until the program has been told.
	lost error
	// aborted is the error of a hidden statement that may have aborted it, with no savepoint to go back to.
	aborted error

	// For mapped entities:
	unit     *unit.Unit // nil until it is needed
	copying  string     // a COPY that has been prepared, until it is closed or another write follows
	tables   tableFacts
	declined map[*statement]bool // left to learning

	doubtful        bool // the database's transaction must be shown to go on
	stopped         bool // it may be over, so nothing more is read ahead
	askedCatalog    bool
	changedSchema   bool
	changedSettings bool
}

func (t *transaction) query(
	ctx context.Context, s unit.Statement, p Protocol, send func() (driver.Rows, error),
) (driver.Rows, error) {
	if err := t.writeBack(ctx, s); err != nil {
		return nil, err
	}
	q := &t.call
	if err := t.startCall(ctx, q, s, p); err != nil {
		return nil, err
	}
	hook := t.announcer(ctx, q)
	answer, err := t.answer(ctx, q)
	if answer != nil {
		return t.serve(ctx, q, answer, hook), nil
	}
	if err = cmp.Or(err, t.freeConnection()); err != nil {
		return nil, err
	}
	return t.forward(ctx, q, hook, send)
}

// answer returns what to serve, from memory or from a block, or nil if the call is to be sent.
func (t *transaction) answer(ctx context.Context, q *call) (*readahead.Answer, error) {
	answer := t.recall(ctx, q)
	if answer == nil {
		if err := cmp.Or(t.takeLost(), t.freeConnection()); err != nil {
			return nil, err
		}
		if !q.untouched && t.verdictOn(q) != catalog.Impure {
			answer = t.loadFor(ctx, q)
		}
	}
	switch {
	case t.runs == nil:
	case answer == nil:
		t.noteDirect(ctx, q)
	case t.shared.mode == Verify:
		t.noteServed(ctx, q, answer)
		t.verify(ctx, q, answer.Detach())
		return nil, nil
	default:
		t.noteServed(ctx, q, answer)
	}
	return answer, nil
}

func (t *transaction) verdictOn(q *call) catalog.Verdict {
	if rewritesQuery(q.args) || q.protocol == Outdated {
		return catalog.Impure
	}
	verdict, _ := t.judge(q.statement)
	return verdict
}

// loadFor is load, and what follows from an answer.
func (t *transaction) loadFor(ctx context.Context, q *call) *readahead.Answer {
	answer := t.unlessRounded(q, t.load(ctx, q))
	if answer != nil {
		if t.noteUse(); q.ask != nil && q.direct.Load() == nil {
			t.shared.setDirect(q.statement, answer.Header())
		}
	}
	return answer
}

// forward sends the program's own query.
func (t *transaction) forward(ctx context.Context, q *call, hook rowHook, send func() (driver.Rows, error)) (driver.Rows, error) {
	st, s, verdict := q.statement, q.from, t.verdictOn(q)
	// Purity is worth a question only when there is something to lose.
	if verdict == catalog.Unknown && (t.cache.Holding() || t.guard != guardNone || t.unit.Watching() && !s.Own) || t.mindsPurity(verdict) {
		verdict = t.vet(ctx, st)
	}
	if err := t.takeLost(); err != nil {
		return nil, err
	}
	t.catchUp(ctx, s.SQL)
	done := func(bool) {}
	switch verdict {
	case catalog.Pure:
	case catalog.Impure:
		done = t.mayWrite(s, st.Effects)
	case catalog.Unknown:
		if t.shown = ""; t.alone && t.shared.mode != Observe {
			done = func(bool) { t.shared.noteWrite() }
		}
	}

	if !q.again && q.check == nil {
		t.shared.countSent()
	}
	started := now()
	rows, err := send()
	if q.protocol == Unprepared && isSkip(err) {
		t.skipped = skipped{statement: st, forecast: q.forecast, check: q.check}
		t.shared.noteArguments(s.Args, true)
	} else {
		q.check.opened(rows, err)
	}
	if verdict == catalog.Impure {
		t.shared.noteWrite() // it may be done before its rows have been read
	}
	if t.noteUse(); err != nil {
		t.noteError(err)
		done(false)
		return nil, t.cause(err)
	}
	if t.aborted = nil; q.learnable && st.direct.Load() == nil {
		t.shared.setDirect(st, rowset.HeaderOf(rows, len(rows.Columns())))
	}
	return t.newStream(ctx, q, rows, started, hook, done, verdict == catalog.Pure), nil
}

func (t *transaction) exec(ctx context.Context, s unit.Statement, send func() (driver.Result, error)) (driver.Result, error) {
	if t.copying != "" && s.SQL == t.copying {
		return t.copyRow(send)
	}
	if err := cmp.Or(t.writeBack(ctx, s), t.freeConnection()); err != nil {
		return nil, err
	}
	t.catchUp(ctx, s.SQL)
	done := t.mayWrite(s, sqltext.EffectsOf(t.shared.dialect.Syntax, s.SQL))
	result, err := t.shared.sendExec(send)
	t.noteError(err)
	done(err == nil)
	return result, t.cause(err)
}

// cause returns the error of the program's own statement, unless that only
// says that one of ours has aborted the transaction.
func (t *transaction) cause(err error) error {
	aborted := t.aborted
	if t.aborted = nil; aborted != nil && sqlState(err) == abortedState {
		return aborted
	}
	return err
}

// rewritesQuery reports an argument with which pgx replaces the SQL.
func rewritesQuery(args []driver.NamedValue) bool {
	for _, arg := range args {
		if driver.IsValue(arg.Value) {
			return false // options come first
		}
		if _, ok := reflect.TypeOf(arg.Value).MethodByName("RewriteQuery"); ok {
			return true
		}
	}
	return false
}

// barrier precedes any statement that is not known to be a pure read.
func (t *transaction) barrier(effects sqltext.Effects) {
	t.cache.Drop()
	t.releaseGuard()
	t.copying = ""
	if effects.Has(sqltext.EndsTransaction) {
		t.stop()
	}
	// After DDL, even a rollback to a savepoint can change what a name means.
	if t.changedSchema = t.changedSchema || effects.Has(sqltext.ChangesSchema); t.changedSchema {
		t.catalog = catalog.New(t.shared.dialect)
	}
}

// stop ends read-ahead for the rest of the transaction.
func (t *transaction) stop() {
	t.cache.End()
	t.shared.endRuns(t.ctx, t.runs)
	t.stopped = true
}

// noteError takes the outcome of one of the program's own calls.
func (t *transaction) noteError(err error) {
	if err == nil || isSkip(err) {
		return
	}
	t.cache.Drop()
	t.outer.spoil()
	// The program's own SQL may commit, or have done so and left each statement to commit itself.
	if t.unit.Forget(); t.alone || t.stopped || t.levelUnknown {
		t.noteOutcome(err)
	}
	t.noteUse()
	t.doubtful = t.shared.dialect.ErrorMayRollBack
}

func (t *transaction) takeLost() error {
	err := t.lost
	t.lost = nil
	return err
}
