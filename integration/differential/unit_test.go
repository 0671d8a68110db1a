package differential

import (
	"context"
	"database/sql"
	"slices"
	"strings"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
)

// levelStatements returns what sets a unit's isolation level before it begins
// and inside it, and what puts the session's back.
func (u *unit) levelStatements(e engine) (before, inside, after string) {
	level := "TRANSACTION ISOLATION LEVEL " + strings.ToUpper(u.level.String())
	switch {
	case u.route == byOptions:
		return "", "", ""
	case e == sqlite:
		return "PRAGMA read_uncommitted = 1", "", "PRAGMA read_uncommitted = 0"
	case e == postgres && u.route == byStatement:
		return "", "SET " + level, ""
	case e == postgres:
		return "SET SESSION CHARACTERISTICS AS " + level, "", "RESET default_transaction_isolation"
	case u.route == byStatement:
		return "SET " + level, "", ""
	default:
		return "SET SESSION " + level, "", "SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ"
	}
}

func (r *runner) begin(u *unit) {
	r.callCtx, r.on, r.tx, r.at = r.ctx, r.db, nil, 0
	r.statements, r.readers = make(map[string]*sql.Stmt), make(map[*step]*reader)
	if r.settings.deadline {
		ctx, cancel := context.WithTimeout(r.ctx, time.Hour)
		r.callCtx, r.release = ctx, append(r.release, cancel)
	}
	if u.frame == inScope {
		ctx, end := cmpsql.WithScope(r.callCtx)
		r.callCtx, r.release = ctx, append(r.release, end)
	}
	if u.frame != inTransaction {
		return
	}

	conn, err := r.db.Conn(r.ctx)
	require.NoError(r.t, err)
	set := func(on querier, statement string) {
		if statement != "" {
			_, err := on.ExecContext(r.ctx, statement)
			require.NoError(r.t, err, statement)
		}
	}
	before, inside, after := u.levelStatements(r.engine)
	set(conn, before)
	var options sql.TxOptions
	if u.route == byOptions {
		options.Isolation = u.level
	}
	r.tx, err = conn.BeginTx(r.ctx, &options)
	require.NoError(r.t, err)
	r.on = r.tx
	set(r.tx, inside)
	r.release = append(r.release, func() {
		set(conn, after)
		require.NoError(r.t, conn.Close())
	})
}

func (r *runner) end(u *unit) *outcome {
	o := &outcome{}
	for _, open := range r.readers {
		open.close()
	}
	switch {
	case r.tx == nil:
		for _, stmt := range r.statements {
			o.noteError(stmt.Close())
		}
	case u.commit:
		o.noteError(r.tx.Commit())
	default:
		o.noteError(r.tx.Rollback())
	}
	for _, release := range slices.Backward(r.release) {
		release()
	}
	r.release = nil
	return o
}

// A history is a run through the wrapper.
type history struct {
	units [][]*outcome // for each step, and then for the unit's end
	left  map[string][]string
}

// finish returns the rows that the program left in the database.
func (r *runner) finish(p *program) map[string][]string {
	require.NoError(r.t, r.db.Close())
	return r.restore(p)
}

// run repeats a program.
func (r *runner) run(p *program) history {
	var h history
	for _, u := range p.units {
		r.begin(u)
		h.units = append(h.units, append(mapped(u.steps, r.do), r.end(u)))
	}
	h.left = r.finish(p)
	return h
}
