package unit

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"reflect"

	"github.com/cmpsql/cmpsql/internal/model"
)

// A *sql.Tx does not show its driver, so work reaches a unit as a statement:
// the text is Sentinel, and the work is in the context. That also takes the
// connection's lock, and fails once the transaction has ended.

// Sentinel is harmless to a database, should there be no cmp driver to stop it.
const Sentinel = "SELECT 1 /* cmpsql: entity helpers need the cmp driver */"

// A Querier is a *sql.Tx, *sql.DB or *sql.Conn.
type Querier interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
}

// A Work is done inside the driver. in is nil unless it came through [Instance.Run].
type Work interface {
	Do(ctx context.Context, u *Unit, in *Instance) error
}

// A WorkFunc is a function as a [Work].
type WorkFunc func(context.Context, *Unit, *Instance) error

// Do calls f.
func (f WorkFunc) Do(ctx context.Context, u *Unit, in *Instance) error { return f(ctx, u, in) }

// A job is work, and what it is to be done on.
type job struct {
	Work
	mapping  *model.Mapping
	instance *Instance
}

// A request is the context that carries a job.
type request struct {
	context.Context
	job     job
	querier *Querier
	served  bool
}

type requestKey struct{}

func (r *request) Value(key any) any {
	if key == (requestKey{}) {
		return r
	}
	return r.Context.Value(key)
}

var (
	errNoDriver     = errors.New(`the database was not opened through the "cmp" driver`)
	errMapping      = errors.New("the database was not opened with this mapping; pass it to cmpsql.WithMapping")
	errNoQuerier    = errors.New("the Querier is nil, and this is not the context of a running hook")
	errOtherQuerier = errors.New("in a hook, pass a nil Querier for its own transaction, or another context for another")
	errAfterHook    = errors.New("it came from a hook, and that has returned; find it through the transaction")
	errEnded        = fmt.Errorf("its transaction has ended: %w", sql.ErrTxDone)
)

// Run does work in the unit that q leads to. Inside a hook, a nil q leads to the hook's own.
func Run(ctx context.Context, q Querier, m *model.Mapping, work func(context.Context, *Unit) error) error {
	j := job{Work: WorkFunc(func(ctx context.Context, u *Unit, _ *Instance) error { return work(ctx, u) }), mapping: m}
	_, pool := q.(*sql.DB)
	switch u := hookOf(ctx); {
	case u != nil && (q == nil || u.reachedBy(q)):
		return u.serve(ctx, j)
	case u != nil && !pool: // it may lead to the hook's own connection, and wait for ever
		return errOtherQuerier
	case q == nil:
		return errNoQuerier
	default:
		return j.send(ctx, &q)
	}
}

func (j job) send(ctx context.Context, q *Querier) error {
	r := &request{Context: ctx, job: j, querier: q}
	_, err := (*q).ExecContext(r, Sentinel)
	switch {
	case errors.Is(err, sql.ErrTxDone) && !r.served:
		return errEnded
	case err == nil && !r.served:
		return errNoDriver
	default:
		return err
	}
}

func (u *Unit) reachedBy(q Querier) bool {
	known := u.querier.Load()
	return known != nil && reflect.ValueOf(q).Comparable() && *known == q
}

// Run does work on the instance, in the unit that it came from.
func (in *Instance) Run(ctx context.Context, work Work) error {
	u, hook := in.unit, hookOf(ctx)
	j := job{Work: work, mapping: u.mapping, instance: in}
	if hook == u || hook != nil && !hook.inTx && !u.inTx && hook.Shared == u.Shared {
		return hook.serve(ctx, j)
	}
	if err := u.awaitHook(ctx); err != nil {
		return err
	}
	switch q := u.querier.Load(); {
	case u.ended.Load():
		return errEnded
	case q == nil:
		return errAfterHook
	case hook != nil:
		return j.send(context.WithValue(ctx, hookKey{}, nil), q)
	default:
		return j.send(ctx, q)
	}
}

// Requested reports whether a statement is work for [Unit.Serve].
func Requested(ctx context.Context, query string) bool {
	return query == Sentinel && ctx.Value(requestKey{}) != nil
}

// Serve does the work that a context carries. u is nil where there is no mapping.
func (u *Unit) Serve(ctx context.Context) error {
	r := ctx.Value(requestKey{}).(*request)
	if r.served = true; u == nil {
		return errMapping
	}
	u.querier.Store(r.querier)
	return u.serve(ctx, r.job)
}

func (u *Unit) serve(ctx context.Context, j job) error {
	switch {
	case j.mapping != u.mapping:
		return errMapping
	case u.ended.Load(), u.inTx && !u.db.Open(ctx):
		return errEnded
	case j.instance == nil:
		return j.Do(ctx, u, nil)
	}
	in, err := u.adopt(j.instance)
	if err != nil {
		return err
	}
	return j.Do(ctx, u, in)
}
