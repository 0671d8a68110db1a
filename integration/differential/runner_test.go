package differential

import (
	"context"
	"database/sql"
	"slices"
	"strings"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/internal/loader"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// A runner makes a program's calls, on one side.
type runner struct {
	*world
	settings settings
	pool     *pool
	db       *sql.DB
	buffers  [][]byte // by argument

	// Of the unit in hand:
	callCtx    context.Context
	release    []func()
	tx         *sql.Tx
	on         querier
	statements map[string]*sql.Stmt
	readers    map[*step]*reader // those that are open
	at         int
}

type querier interface {
	QueryContext(context.Context, string, ...any) (*sql.Rows, error)
	ExecContext(context.Context, string, ...any) (sql.Result, error)
	PrepareContext(context.Context, string) (*sql.Stmt, error)
}

func (w *world) bareRunner(s settings) *runner {
	return &runner{world: w, settings: s, pool: w.bare, db: sql.OpenDB(w.bare)}
}

func (w *world) wrappedRunner(s settings) *runner {
	options := []cmpsql.Option{cmpsql.WithMaxAge(s.maxAge)}
	if s.spec != nil {
		mapping, err := loadgroups.New(*s.spec)
		require.NoError(w.t, err)
		options = append(options, cmpsql.WithMapping(mapping))
	}
	if s.pageSize > 0 {
		options = append(options, cmpsql.WithPageSize(s.pageSize))
	}
	if s.listCacheMax > 0 {
		options = append(options, cmpsql.WithListCacheMax(s.listCacheMax))
	}
	if s.maxMemory > 0 {
		options = append(options, cmpsql.WithMaxMemory(s.maxMemory))
	}
	if s.snapshotOnly {
		options = append(options, cmpsql.WithConsistency(cmpsql.ConsistencySnapshot))
	}
	db := sql.OpenDB(cmpsql.Wrap(w.wrapped, options...))
	if s.thrifty {
		loader.SharedOf(db).SetThrift(readahead.Thrift{Ample: 6, Quick: time.Hour})
	}
	return &runner{world: w, settings: s, pool: w.wrapped, db: db}
}

func (r *runner) do(s *step) *outcome {
	o := &outcome{started: time.Now()}
	r.pool.Take()
	r.pool.Prepares()
	r.tap(o)
	switch open := r.readers[s.opener]; s.action {
	case doQuery:
		r.query(s, o)
	case doExec:
		r.write(s, o)
	case doApart:
		_, err := r.db.ExecContext(r.ctx, s.sql)
		o.noteError(err)
	case doCommitted:
		tx, err := r.db.BeginTx(r.ctx, nil)
		require.NoError(r.t, err)
		_, err = tx.ExecContext(r.ctx, s.sql)
		o.noteError(err)
		o.noteError(tx.Commit())
	case doSecond:
		// Which lock it met is the server's choice.
		o.seen = []string{"refused"}
		if result, err := r.second.ExecContext(r.ctx, s.sql); err == nil {
			o.seen = []string{affected(result)}
		}
	case doNext:
		if open != nil {
			open.read(1, r.at)
		}
	case doClose:
		if open != nil {
			open.close()
			delete(r.readers, s.opener)
		}
	case doPause:
		time.Sleep(r.settings.maxAge + time.Millisecond)
	}
	log := r.pool.Take()
	o.sent, o.reached, o.ended = slices.Contains(log, s.sql), len(log.Statements()) > 0, time.Now()
	o.compiled = r.engine == sqlite && !s.prepared && r.pool.Prepares() > 0
	o.refused = o.failed && len(r.readers) > 0 && r.settings.maxMemory > 0 && strings.Contains(o.seen[0], "cmp_max_memory")
	r.at++
	return o
}

//nolint:sqlclosecheck // the reader closes rows, and the unit's end statements
func (r *runner) query(s *step, o *outcome) {
	var rows *sql.Rows
	stmt, err := r.prepare(s)
	if stmt != nil {
		rows, err = stmt.QueryContext(r.callCtx, r.arguments(s)...)
	} else if err == nil {
		rows, err = r.on.QueryContext(r.callCtx, s.sql, r.arguments(s)...)
	}
	for _, b := range r.buffers {
		scribble(b)
	}
	if o.noteError(err); err != nil {
		return
	}
	reader := newReader(rows, s, o)
	// Only SQLite has types that go by the row, and asking is slow.
	reader.untyped = r.engine != sqlite
	if reader.read(s.take, r.at); s.open {
		r.readers[s] = reader
	} else {
		reader.close()
	}
}

func (r *runner) write(s *step, o *outcome) {
	var result sql.Result
	stmt, err := r.prepare(s) //nolint:sqlclosecheck // the unit's end does
	if stmt != nil {
		result, err = stmt.ExecContext(r.callCtx, r.arguments(s)...)
	} else if err == nil {
		result, err = r.on.ExecContext(r.callCtx, s.sql, r.arguments(s)...)
	}
	// After other statements SQLite repeats the connection's last count.
	verb, _, _ := strings.Cut(s.sql, " ")
	if o.noteError(err); err == nil && slices.Contains([]string{"INSERT", "UPDATE", "DELETE"}, verb) {
		o.seen = append(o.seen, affected(result))
	}
}

func affected(result sql.Result) string {
	n, err := result.RowsAffected()
	return "affected " + show(n) + ", error " + show(err)
}

// prepare returns nil for a step that is not prepared.
func (r *runner) prepare(s *step) (*sql.Stmt, error) {
	if !s.prepared {
		return nil, nil
	}
	if r.statements[s.sql] == nil {
		stmt, err := r.on.PrepareContext(r.callCtx, s.sql) //nolint:sqlclosecheck // the unit's end does
		if err != nil {
			return nil, err
		}
		r.statements[s.sql] = stmt
	}
	return r.statements[s.sql], nil
}

func (r *runner) arguments(s *step) []any {
	args := slices.Clone(s.args)
	for i, arg := range args {
		if b, ok := arg.([]byte); ok && s.reuse {
			for len(r.buffers) <= i {
				r.buffers = append(r.buffers, make([]byte, 0, 64))
			}
			r.buffers[i] = append(r.buffers[i][:0], b...)
			args[i] = r.buffers[i]
		}
	}
	return args
}
