package loader

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"

	"github.com/cmpsql/cmpsql/internal/recognize"
	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/sqltext"
	"github.com/cmpsql/cmpsql/internal/unit"
)

// This is what plain SQL means to the entity helpers.

// writeBack precedes any statement that is not the unit's own.
func (t *transaction) writeBack(ctx context.Context, s unit.Statement) error {
	if s.Own || !t.unit.Dirty() || sqltext.RollsBack(t.shared.dialect.Syntax, s.SQL) {
		return nil
	}
	return t.unit.Flush(ctx)
}

// mayWrite precedes a statement that is not known to be a pure read. done
// follows its end, with whether it succeeded.
func (t *transaction) mayWrite(s unit.Statement, effects sqltext.Effects) (done func(ok bool)) {
	// Even a rollback can now change which table a name means.
	if t.changedSettings = t.changedSettings || sqltext.MaySet(t.shared.dialect.Syntax, s.SQL); t.changedSettings {
		t.catalog.ForgetTables()
	}
	if t.noteSettings(s.SQL, effects) {
		t.levelUnknown, t.doubtful = true, true
	}
	t.noteIdentity(s.SQL)
	if t.barrier(effects); s.Own || t.unit == nil {
		return func(bool) { t.shared.noteWrite() }
	}
	t.unit.Forget()
	syntax, written := t.shared.dialect.Syntax, func() {}
	if !sqltext.WritesNoRow(syntax, s.SQL) {
		written = t.unit.Writing()
	}
	return func(ok bool) {
		t.shared.noteWrite()
		if written(); ok && sqltext.RollsBack(syntax, s.SQL) {
			t.unit.Discard()
		}
	}
}

// noteOutcome takes the error of what would have committed. Unless that is
// the database's own answer, the database may still go on and commit.
func (t *transaction) noteOutcome(err error) {
	var cut net.Error // a deadline is one too
	v, validates := t.conn.(driver.Validator)
	if errors.Is(err, context.Canceled) || errors.Is(err, io.ErrUnexpectedEOF) || errors.As(err, &cut) || validates && !v.IsValid() {
		t.unit.Unanswered()
	}
}

// copyRow sends a row of a prepared COPY. Nothing else may be sent until that
// ends, so entities keep their fields and their changes.
func (t *transaction) copyRow(send func() (driver.Result, error)) (driver.Result, error) {
	defer t.unit.Writing()()
	t.cache.Drop()
	t.unit.Copied()
	result, err := t.shared.sendExec(send)
	t.noteError(err)
	return result, err
}

// announces reports whether a statement reads an entity that has a hook for loading.
func (s *Shared) announces(st *statement) bool {
	return st.shape != nil && s.units.Hooked() && slices.ContainsFunc(st.shape.Entities(), s.units.Announces)
}

// A rowHook is called with each row that the program is about to be given. It may be nil.
type rowHook func(names []string, row []driver.Value) error

// announcer returns what runs the hooks for the entities that a call loads.
func (t *transaction) announcer(ctx context.Context, q *call) rowHook {
	if q.from.Own || !t.shared.announces(q.statement) || !t.placed(ctx, q.shape.Placings()) {
		return nil
	}
	var args []driver.Value
	if bound, ok := q.Bind(q.args); ok {
		for _, arg := range bound {
			v, _ := driver.DefaultParameterConverter.ConvertValue(arg.Value) // if not, it is no key
			args = append(args, rowset.Own(v))
		}
	}
	var (
		shape = q.shape
		loads []recognize.Load
		begun bool
	)
	return func(names []string, row []driver.Value) error {
		if !begun {
			loads, begun = shape.Loads(names), true
		}
		for _, l := range loads {
			if !t.shared.units.Announces(l.Entity) {
				continue
			}
			if err := t.entities().Announce(ctx, l.Entity, l.Key(row, args)); err != nil {
				return fmt.Errorf("entity: %s.AfterLoad: %w", l.Entity.Name, err)
			}
		}
		return nil
	}
}
