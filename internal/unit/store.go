package unit

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"time"

	"github.com/cmpsql/cmpsql/internal/drivercall"
	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/statecache"
)

// maxStores bounds how often one write-back stores one row, as hooks may change each other's.
const maxStores = 100

var (
	errKeyChange = errors.New("a key cannot be changed")
	errNoKey     = errors.New("the new row has no key; set it")
	// errGone is not sql.ErrNoRows, which would pass for the answer to the statement that caused the write-back.
	errGone    = errors.New("its row is gone")
	errEndless = errors.New("hooks keep changing it")
)

// Set changes columns in memory, for [Unit.Flush] to write.
func (u *Unit) Set(ctx context.Context, in *Instance, columns model.Columns, values []driver.Value) error {
	if !u.inTx {
		return errNoTx
	}
	if u.options[in.entity].RowLocking {
		if err := u.Lock(ctx, in); err != nil {
			return err
		}
		in = u.current(in)
	}
	in, err := u.settleKey(ctx, in)
	if err != nil {
		return err
	}
	key := in.entity.Table.Key
	for i, column := range columns {
		if at := slices.Index(key, column); at >= 0 && in.key != nil && !sameKey(in.key[at:at+1], values[i:i+1]) {
			return errKeyChange
		}
	}
	for i, column := range columns {
		switch old, loaded := in.loaded[column]; {
		case key.Has(column) && in.key != nil:
		case loaded && !in.recalled && u.unchanged(old, values[i]):
			delete(in.changed, column)
		default:
			u.change(in, column, values[i])
		}
	}
	return nil
}

// settleKey makes sure that a row is changed through its one instance. A
// foreign key may spell a text otherwise than the row does.
func (u *Unit) settleKey(ctx context.Context, in *Instance) (*Instance, error) {
	switch {
	case in.absent:
		return nil, errNotFound
	case in.key == nil, in.settled, !slices.ContainsFunc(in.key, func(v driver.Value) bool { return rowset.FormOf(v) != rowset.AsInt }):
		return in, nil
	default:
		return u.ByKey(ctx, in.entity, in.key)
	}
}

func sameKey(a, b []driver.Value) bool {
	x, ok := readahead.Identify(a)
	y, _ := readahead.Identify(b)
	return ok && x == y
}

// unchanged reports whether writing v would leave a column that holds old as it is.
func (u *Unit) unchanged(old, v driver.Value) bool {
	switch old := old.(type) {
	case time.Time:
		t, ok := v.(time.Time)
		return ok && t.Format(time.RFC3339Nano) == old.Format(time.RFC3339Nano)
	case []byte:
		if s, ok := v.(string); ok {
			return !u.dialect.TypesVaryByRow && s == string(old)
		}
	}
	return reflect.DeepEqual(old, v)
}

func (u *Unit) change(in *Instance, column int, v driver.Value) {
	if in.changed == nil {
		in.changed = make(statecache.Row)
	}
	if in.changed[column] = v; in.key == nil {
		return
	}
	if !in.queued {
		in.queued, u.dirty = true, append(u.dirty, in)
	}
	u.dirtyKeys = u.dirtyKeys || u.overlapping[in.entity.Table] ||
		slices.ContainsFunc(in.entity.Table.References, func(ref *model.Reference) bool { return ref.Columns.Has(column) })
}

// Flush writes the changes back. One that fails stays, so that the commit
// fails too. u may be nil.
func (u *Unit) Flush(ctx context.Context) error {
	if !u.Dirty() {
		return nil
	}
	if u.stores == nil {
		u.stores = make(map[*Instance]int)
		defer func() { u.stores = nil }()
	}
	for len(u.dirty) > 0 {
		// Off the list first, as its hook may have the others written back.
		in := u.dirty[0]
		u.dirty = u.dirty[1:]
		err := errEndless
		if u.stores[in]++; u.stores[in] <= maxStores {
			err = u.store(ctx, in)
		}
		if err != nil {
			u.dirty, u.dirtyKeys = slices.Insert(u.dirty, 0, in), true
			return fmt.Errorf("entity: cannot write a %s back: %w", in.entity.Name, err)
		}
		in.queued = false
	}
	u.dirty, u.dirtyKeys = nil, false
	return nil
}

func (u *Unit) store(ctx context.Context, in *Instance) error {
	if len(in.changed) == 0 {
		return nil
	}
	if !u.db.Open(ctx) {
		return errEnded
	}
	if err := u.runHook(ctx, u.options[in.entity].BeforeStore, in); err != nil || len(in.changed) == 0 {
		return err
	}
	columns := columnsOf(in.changed)
	u.touch(in.entity.Table, in.id)
	err := u.writeOne(ctx, u.dialect.Update(in.entity.Table, columns), slices.Concat(valuesOf(in.changed, columns), in.key))
	if errors.Is(err, errNotFound) {
		return errGone
	}
	if err == nil {
		// The database may have rounded the values, or derived others from them.
		in.changed, in.state = nil, state{epoch: u.epoch, exists: true, locked: true}
	}
	return err
}

// touch notes a write to a row. Where the mapping has its table twice, it may be any row of the other.
func (u *Unit) touch(t *model.Table, id string) {
	if u.writes.Add(t.Entity, id); u.overlapping[t] {
		u.writes.Anything = true
		u.Forget()
	}
}

func (u *Unit) write(ctx context.Context, query string, args []driver.Value) (int64, error) {
	u.version++
	return u.db.Exec(ctx, Statement{SQL: query, Args: drivercall.Numbered(args), Own: true})
}

func (u *Unit) writeOne(ctx context.Context, query string, args []driver.Value) error {
	switch n, err := u.write(ctx, query, args); {
	case err != nil:
		return err
	case n == 0:
		return errNotFound
	case n > 1:
		u.spoilt = errNotUnique
		return errNotUnique
	default:
		return nil
	}
}

// Finish is Flush before the commit. It also fails if a write has gone wrong
// in a way that the database does not know of.
func (u *Unit) Finish(ctx context.Context) error {
	if u != nil && u.spoilt != nil {
		return fmt.Errorf("entity: the transaction cannot be committed: %w", u.spoilt)
	}
	return u.Flush(ctx)
}

// New returns an instance whose columns can be set for [Unit.Create].
func (u *Unit) New(e *model.Entity) (*Instance, error) {
	if !u.inTx {
		return nil, errNoTx
	}
	return &Instance{unit: u, entity: e, state: state{epoch: u.epoch}}, nil
}

// Create inserts the row of a new instance.
func (u *Unit) Create(ctx context.Context, in *Instance) error {
	if err := u.runHook(ctx, u.options[in.entity].BeforeStore, in); err != nil {
		return err
	}
	if err := u.Flush(ctx); err != nil {
		return err
	}
	key, err := u.insert(ctx, in)
	if err != nil {
		return err
	}
	id, ok := readahead.Identify(key)
	if !ok {
		u.spoilt = errNoKey
		return errNoKey
	}
	in.key, in.id, in.changed, in.state = key, id, nil, state{epoch: u.epoch, exists: true}
	if old := u.instances[identity{entity: in.entity, key: id}]; old != nil {
		old.superseded = true
	}
	in.settled = true
	u.register(in)
	u.touch(in.entity.Table, id)
	return nil
}

// insert returns the new row's key.
func (u *Unit) insert(ctx context.Context, in *Instance) ([]driver.Value, error) {
	table, columns := in.entity.Table, columnsOf(in.changed)
	args := valuesOf(in.changed, columns)
	if u.dialect.Portable {
		if !columns.Has(table.Key...) {
			return nil, errNoKey
		}
		return valuesOf(in.changed, table.Key), u.writeOne(ctx, u.dialect.Insert(table, columns, nil), args)
	}
	u.version++
	_, rows, err := u.db.Query(ctx, Statement{
		SQL: u.dialect.Insert(table, columns, table.Key), Args: drivercall.Numbered(args), Own: true,
	})
	if err != nil {
		return nil, err
	}
	if len(rows) != 1 {
		u.writes.Anything = true
		return nil, errors.New("the database did not insert the row")
	}
	return rows[0], nil
}

// Remove deletes an instance's row.
func (u *Unit) Remove(ctx context.Context, in *Instance) error {
	switch {
	case !u.inTx:
		return errNoTx
	case in.key == nil, in.absent:
		return errNotFound
	}
	if err := u.runHook(ctx, u.options[in.entity].BeforeRemove, in); err != nil {
		return err
	}
	if err := u.Flush(ctx); err != nil {
		return err
	}
	// It may cascade to any row.
	u.writes.Anything = true
	err := u.writeOne(ctx, u.dialect.Delete(in.entity.Table, in.entity.Table.Key), in.key)
	if u.Forget(); err == nil {
		in = u.current(in)
		in.absent, in.changed = true, nil
	}
	return err
}
