package unit

import (
	"cmp"
	"context"
	"database/sql/driver"
	"errors"
	"slices"

	"github.com/cmpsql/cmpsql/internal/drivercall"
	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/readahead"
)

var errNoKey = errors.New("the new row has no key; set it")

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
	text, ok := readahead.AppendIdentity(nil, key)
	if !ok {
		u.spoilt = errNoKey
		return errNoKey
	}
	id := string(text)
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
	table, columns := in.entity.Table, in.changed.columns()
	args := in.changed.values(columns)
	if u.dialect.Portable {
		if !columns.Has(table.Key...) {
			return nil, errNoKey
		}
		return in.changed.values(table.Key), u.writeOne(ctx, u.dialect.Insert(table, columns, nil), args)
	}
	u.version++
	names, rows, err := u.db.Query(ctx, Statement{
		SQL: u.dialect.Insert(table, columns, table.Key), Args: drivercall.Numbered(args), Own: true,
	})
	if err != nil {
		return nil, err
	}
	if len(names) == 0 {
		return u.insertedKey(ctx, in)
	}
	if len(rows) != 1 {
		u.writes.Anything = true
		return nil, errors.New("the database did not insert the row")
	}
	return rows[0], nil
}

// insertedKey asks for the key of the new row, where the INSERT could not give it back.
func (u *Unit) insertedKey(ctx context.Context, in *Instance) (key []driver.Value, err error) {
	table := in.entity.Table
	given := slices.DeleteFunc(slices.Clone(table.Key), func(column int) bool { return in.changed[column] == nil })
	// To an AUTO_INCREMENT, 0 means the next.
	if nonzero := slices.DeleteFunc(slices.Clone(given), func(column int) bool { return in.changed[column] == int64(0) }); len(nonzero) < len(given) {
		key, err = u.findInserted(ctx, in, nonzero)
	}
	if key == nil && err == nil {
		key, err = u.findInserted(ctx, in, given)
	}
	if key == nil {
		u.spoilt = cmp.Or(err, errNoKey)
		return nil, u.spoilt
	}
	return key, nil
}

func (u *Unit) findInserted(ctx context.Context, in *Instance, given model.Columns) ([]driver.Value, error) {
	table, args := in.entity.Table, in.changed.values(given)
	for _, column := range table.Key.Without(given...) {
		args = append(args, table.Schema.Text, table.Name.Text, table.Columns[column].Text)
	}
	_, rows, err := u.db.Query(ctx, Statement{
		SQL: u.dialect.Inserted(table, given), Args: drivercall.Numbered(args), Own: true, Direct: true,
	})
	if err != nil || len(rows) != 1 {
		return nil, err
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
