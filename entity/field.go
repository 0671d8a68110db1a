package entity

import (
	"context"
	"database/sql/driver"
	"reflect"

	"github.com/cmpsql/cmpsql/internal/unit"
)

// A Field reads and writes one field of an entity.
//
// T is a type that [database/sql.Rows.Scan] can fill, such as string or a
// Scanner. For NULL it must be a pointer, a []byte or a Scanner. For a field
// with several columns it is a struct with one such field for each, in their
// order; it may nest.
type Field[T any] struct{ slot }

// Get returns the field's value, and loads it if need be. If the row is gone,
// the error is [database/sql.ErrNoRows] under [errors.Is].
func (f *Field[T]) Get(ctx context.Context) (T, error) { return get[T](ctx, &f.slot) }

// Set changes the field in memory. It is written back before the next finder
// or plain statement, or by Commit, unless it has the value that was loaded.
func (f *Field[T]) Set(ctx context.Context, value T) error {
	if f.in == nil {
		return errUnbound
	}
	values := make([]driver.Value, len(f.paths))
	for i, path := range f.paths {
		var err error
		if values[i], err = valueAt(reflect.ValueOf(&value).Elem(), path); err != nil {
			return describe(err, f.in.Entity().Name, f.name)
		}
	}
	return f.run(ctx, func(ctx context.Context, u *unit.Unit, in *unit.Instance) error {
		return u.Set(ctx, in, f.columns, values)
	})
}

func (*Field[T]) declare(d declaration) *member { return d.field(reflect.TypeFor[T]()) }

// A Group reads a load group into a struct. Each exported field of S names a
// field of the group or of the key, as an accessor does, and has a type that
// a [Field] could have. A field tagged `cmp:"-"` is left alone. With the tag
// `cmp:"*"`, a Group can have any of the entity's fields.
type Group[S any] struct{ slot }

// Get returns the group's values, and loads any that are missing together.
func (g *Group[S]) Get(ctx context.Context) (S, error) { return get[S](ctx, &g.slot) }

func (*Group[S]) declare(d declaration) *member { return d.group(reflect.TypeFor[S]()) }

// A reading is the work of one Get. A closure would allocate each part of it.
type reading[T any] struct {
	*member
	values []driver.Value
	first  [1]driver.Value // where those start out
	result T
}

func (r *reading[T]) Do(ctx context.Context, u *unit.Unit, in *unit.Instance) (err error) {
	r.values, err = u.Get(ctx, r.first[:0], in, r.columns)
	return err
}

func get[T any](ctx context.Context, s *slot) (T, error) {
	var none T
	r := &reading[T]{member: s.member}
	if err := s.do(ctx, r); err != nil {
		return none, err
	}
	for i, path := range s.paths {
		if err := scan(at(reflect.ValueOf(&r.result).Elem(), path), r.values[i]); err != nil {
			return none, describe(err, s.in.Entity().Name, s.name)
		}
	}
	return r.result, nil
}
