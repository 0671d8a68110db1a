package unit

import (
	"context"
	"database/sql/driver"
	"errors"
	"reflect"
	"slices"
	"time"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/rowset"
)

var errKeyChange = errors.New("a key cannot be changed")

// Set changes columns in memory, for [Unit.Flush] to write.
func (u *Unit) Set(ctx context.Context, in *Instance, columns model.Columns, values []driver.Value) error {
	if !u.inTx {
		return errNoTx
	}
	values, err := u.acceptUnsigned(values)
	if err != nil {
		return err
	}
	if u.options[in.entity].RowLocking {
		if err := u.Lock(ctx, in); err != nil {
			return err
		}
		in = u.current(in)
	}
	in, err = u.settleKey(ctx, in)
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
		switch old, loaded := in.loaded.Value(column); {
		case key.Has(column) && in.key != nil:
		case loaded && !in.recalled && u.unchanged(old, values[i]):
			delete(in.changed, column)
		default:
			u.change(in, column, values[i])
		}
	}
	return nil
}

// acceptUnsigned has the connection convert the numbers that only some drivers take.
func (u *Unit) acceptUnsigned(values []driver.Value) ([]driver.Value, error) {
	for i, v := range values {
		if _, unsigned := v.(uint64); unsigned {
			converted, err := u.db.Convert([]any{v})
			if err != nil {
				return nil, err
			}
			values = slices.Clone(values)
			values[i] = converted[0].Value
		}
	}
	return values, nil
}

// settleKey makes sure that a row is changed through its one instance. A
// foreign key may spell a text otherwise than the row does.
func (u *Unit) settleKey(ctx context.Context, in *Instance) (*Instance, error) {
	notInteger := func(v driver.Value) bool { return rowset.FormOf(v) != rowset.AsInt }
	switch {
	case in.absent:
		return nil, errNotFound
	case in.settled, !slices.ContainsFunc(in.key, notInteger):
		return in, nil
	default:
		return u.ByKey(ctx, in.entity, in.key)
	}
}

func sameKey(a, b []driver.Value) bool {
	x, ok := readahead.AppendIdentity(nil, a)
	y, _ := readahead.AppendIdentity(nil, b)
	return ok && slices.Equal(x, y)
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
		in.changed = make(changes)
	}
	if in.changed[column] = v; in.key == nil {
		return
	}
	if !in.queued {
		in.queued, u.dirty = true, append(u.dirty, in)
	}
	u.dirtyKeys = u.dirtyKeys || u.overlapping[in.entity.Table] || in.entity.Table.Refers(column)
}
