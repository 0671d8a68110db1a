package unit

import (
	"cmp"
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"slices"

	"github.com/cmpsql/cmpsql/internal/drivercall"
	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/sqltext"
	"github.com/cmpsql/cmpsql/internal/statecache"
)

var (
	errNotSet    = errors.New("it is not set, and the row has yet to be created")
	errNotUnique = errors.New("several rows have its key")
	errNoTx      = errors.New("this needs a *sql.Tx")
)

// Get appends the values of some columns, loading them if need be. They must not be changed.
func (u *Unit) Get(ctx context.Context, to []driver.Value, in *Instance, columns model.Columns) ([]driver.Value, error) {
	return u.get(ctx, to, in, columns, nil)
}

func (u *Unit) get(ctx context.Context, to []driver.Value, in *Instance, columns, navigated model.Columns) ([]driver.Value, error) {
	// The hook may write, and so void what has just been loaded.
	for _, announce := range []bool{true, false} {
		missing := in.missing(columns)
		switch {
		case in.absent:
			return nil, errNotFound
		case len(missing) > 0 && in.key == nil:
			return nil, errNotSet
		case len(missing) > 0:
			if err := u.load(ctx, in, missing, navigated); err != nil {
				return nil, err
			}
		}
		if in = u.current(in); announce && !in.loaded.Empty() {
			if err := u.announce(ctx, in); err != nil {
				return nil, err
			}
			in = u.current(in)
		}
	}
	// So may a failed block between two of its loads.
	if missing := in.missing(columns); len(missing) > 0 {
		if err := u.fetch(ctx, in, missing, Statement{Direct: true}); err != nil {
			return nil, err
		}
		in = u.current(in)
	}
	return appendValues(to, columns, in.value), nil
}

// load follows JBossCMP: what has been read ahead comes first. What is still
// missing brings the list's group at the first access, and its lazy groups.
func (u *Unit) load(ctx context.Context, in *Instance, missing, navigated model.Columns) error {
	e := in.entity
	if !u.inTx {
		return u.fetch(ctx, in, missing, Statement{})
	}
	if u.options[e].RowLocking && !in.locked {
		return u.lock(ctx, in, missing)
	}
	if u.recall(in); len(in.missing(missing)) == 0 {
		return nil
	}
	u.preloaded = slices.DeleteFunc(u.db.Preloaded(u.preloaded[:0], e, in.key), func(column int) bool {
		return in.loaded.Columns.Has(column) || e.Table.Key.Has(column)
	})
	if len(u.preloaded) > 0 {
		if err := u.fetch(ctx, in, u.preloaded, Statement{}); err != nil {
			return err
		}
	}
	in = u.current(in)
	if missing = in.missing(missing); len(missing) == 0 {
		return nil
	}
	columns := e.ToLoad(missing, in.loaded.Columns, cmp.Or(u.db.ListGroup(e, in.key), e.Eager))
	return u.fetch(ctx, in, columns, Statement{Navigated: navigated})
}

// recall takes what earlier transactions loaded.
func (u *Unit) recall(in *Instance) {
	if !u.writes.Has(in.entity, in.id) {
		if row := u.view.Get(in.entity, in.id); !row.Empty() {
			in.absorb(row)
			in.recalled = u.view.MayLag(in.entity)
		}
	}
}

// fetch loads columns with s, which is the plain lookup unless it has SQL of its own.
func (u *Unit) fetch(ctx context.Context, in *Instance, columns model.Columns, s Statement) error {
	table := in.entity.Table
	l := u.lookups.load(u.dialect, table, columns)
	switch {
	case s.SQL != "":
	case in.held && u.dialect.Syntax == sqltext.MySQL: // only a locking read sees past the snapshot
		_, s.SQL = u.dialect.Lock(table, l.columns)
		s.Direct = true
	default:
		s.SQL, s.Exact = l.text, true
	}
	s.Args, s.Own, s.Fields = drivercall.Numbered(in.key), true, l.fields
	_, rows, err := u.db.Query(ctx, s)
	switch in = u.current(in); {
	case err != nil:
		return err
	case len(rows) == 0:
		in.absent, in.exists = true, false
		return errNotFound
	case len(rows) > 1:
		return errNotUnique
	case len(rows[0]) != len(l.columns):
		return fmt.Errorf("the database gave %d columns for %d", len(rows[0]), len(l.columns))
	}
	row := statecache.Row{Columns: l.columns, Values: rows[0]}
	in = u.respell(in, rows[0][:len(table.Key)])
	if in.absorb(row); u.view.Keeps(in.entity) && u.writes.None() && u.db.ReadsCommitted(ctx) {
		u.view.Put(in.entity, in.id, row)
	}
	return nil
}

// announce runs the hook for loading, once for each time that the row is loaded anew.
func (u *Unit) announce(ctx context.Context, in *Instance) error {
	if in.announced || in.announcing {
		return nil
	}
	in.announcing = true
	defer func() { in.announcing = false }()
	err := u.runHook(ctx, u.options[in.entity].AfterLoad, in)
	// A row that the hook refuses must not be had by asking again.
	u.current(in).announced = err == nil
	return err
}

// Announce says that plain SQL has given the program fields of a row.
func (u *Unit) Announce(ctx context.Context, e *model.Entity, key []driver.Value) error {
	if !u.inTx {
		u.instances = nil
	}
	if in := u.instanceFor(e, key, true); in != nil {
		return u.announce(ctx, in)
	}
	return nil
}

// Lock keeps others from writing the row until the transaction ends, and loads it anew.
func (u *Unit) Lock(ctx context.Context, in *Instance) error {
	switch {
	case !u.inTx:
		return errNoTx
	case in.locked, in.key == nil:
		return nil
	}
	if err := u.lock(ctx, in, nil); err != nil {
		return err
	}
	return u.announce(ctx, u.current(in))
}

func (u *Unit) lock(ctx context.Context, in *Instance, missing model.Columns) error {
	e := in.entity
	columns := e.Table.Key.With(e.ToLoad(missing, nil, cmp.Or(u.db.ListGroup(e, in.key), e.Eager))...)
	first, query := u.dialect.Lock(e.Table, columns)
	if first != "" {
		if _, err := u.db.Exec(ctx, Statement{SQL: first, Own: true}); err != nil {
			return err
		}
	}
	// What was loaded may have changed before the lock was had.
	in.state = state{epoch: u.epoch}
	u.writes.Add(e, in.id)
	if err := u.fetch(ctx, in, columns, Statement{SQL: query, Direct: true}); err != nil {
		return err
	}
	if canonical := u.current(in); canonical != in {
		return u.lock(ctx, canonical, missing) // it has what was loaded before the lock
	}
	in.locked, in.held = true, true
	return nil
}
