package entity

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/unit"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// A Querier is a *sql.Tx, or for reading a *sql.DB or *sql.Conn. In a hook,
// nil stands for the one that the hook runs in.
type Querier interface {
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
}

// A Type finds and creates the entities that T stands for. It is safe for concurrent use.
type Type[T any] unit.Binding

// Bind checks T, and each type that its relationships lead to, against a
// mapping. Its error has a line for each mistake.
//
// T stands for the entity of its own name, and each accessor for the field,
// relationship or load group of its own name, in any case. A tag gives
// another; on [Ref] it names the entity:
//
//	entity.Ref `cmp:"GangsterEJB"`
//	Nick entity.Field[*string] `cmp:"nickName"`
//
// T may have other fields too, which are left alone.
func Bind[T any](m *loadgroups.Mapping) (*Type[T], error) {
	b := binder{mapping: (*model.Sealed)(m).Open(), bound: make(map[reflect.Type]*unit.Binding)}
	binding := b.bind(reflect.TypeFor[T]())
	if b.mistakes != nil {
		return nil, errors.Join(b.mistakes...)
	}
	return (*Type[T])(binding), nil
}

// Must returns v, or panics if err is set. It is for declarations at package level.
func Must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func (t *Type[T]) binding() *unit.Binding { return (*unit.Binding)(t) }

// run does work in q's transaction, and names the entity in its error.
func (t *Type[T]) run(ctx context.Context, q Querier, what string, work func(context.Context, *unit.Unit) error) error {
	b := t.binding()
	return describe(unit.Run(ctx, q, b.Mapping(), work), b.Entity().Name, what)
}

func describe(err error, entity, what string) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("entity: %s.%s: %w", entity, what, err)
}

// Get returns the entity with a key, given as one value for each of its
// columns. If there is none, the error is [sql.ErrNoRows] under [errors.Is].
// A finder called findByPrimaryKey sets its read-ahead.
func (t *Type[T]) Get(ctx context.Context, q Querier, key ...any) (found *T, err error) {
	e := t.binding().Entity()
	values := make([]driver.Value, len(key))
	for i, part := range key {
		if values[i], err = toValue(part); err != nil {
			return nil, describe(err, e.Name, "Get")
		}
	}
	if want := len(e.Table.Key); len(key) != want {
		return nil, describe(fmt.Errorf("the key has %d columns, not %d", want, len(key)), e.Name, "Get")
	}
	err = t.run(ctx, q, "Get", func(ctx context.Context, u *unit.Unit) error {
		in, err := u.ByKey(ctx, e, values)
		found = unit.Handle[T](t.binding(), in)
		return err
	})
	return found, err
}

// Query runs the caller's own SQL as a finder. Its result must have the key's
// columns by their names, or have no others. Rows with a NULL key are skipped.
func (t *Type[T]) Query(ctx context.Context, q Querier, query string, args ...any) ([]*T, error) {
	return t.find(ctx, q, "Query", query, args)
}

func (t *Type[T]) find(ctx context.Context, q Querier, name, query string, args []any) (found []*T, err error) {
	err = t.run(ctx, q, name, func(ctx context.Context, u *unit.Unit) error {
		instances, err := u.Find(ctx, t.binding().Entity(), query, args)
		found = handles[T](t.binding(), instances)
		return err
	})
	return found, err
}

func handles[T any](b *unit.Binding, instances []*unit.Instance) []*T {
	all := slices.Grow([]*T(nil), len(instances))
	for _, in := range instances {
		all = append(all, unit.Handle[T](b, in))
	}
	return all
}

// Create inserts a row. set is given the new entity, to set its fields; it
// may be nil. Those that it leaves out get their defaults, the key too.
func (t *Type[T]) Create(ctx context.Context, q Querier, set func(*T) error) (*T, error) {
	var (
		in      *unit.Instance
		created *T
	)
	err := t.run(ctx, q, "Create", func(_ context.Context, u *unit.Unit) (err error) {
		in, err = u.New(t.binding().Entity())
		created = unit.Handle[T](t.binding(), in)
		return err
	})
	if err == nil && set != nil {
		err = set(created)
	}
	if err == nil {
		err = t.run(ctx, q, "Create", func(ctx context.Context, u *unit.Unit) error { return u.Create(ctx, in) })
	}
	if err != nil {
		if in != nil {
			in.Abandon()
		}
		return nil, err
	}
	return created, nil
}

// A Finder runs one of the mapping's finders.
type Finder[T any] struct {
	of     *Type[T]
	finder *model.Finder
}

// Finder returns the finder of that name, which lists T's entity. It may be
// declared on another entity, if only one has it.
func (t *Type[T]) Finder(name string) (*Finder[T], error) {
	e := t.binding().Entity()
	f := e.Finder(name)
	for _, other := range t.binding().Mapping().Entities {
		if candidate := other.Finder(name); e.Finder(name) == nil && candidate != nil && candidate.Lists == e {
			if f != nil {
				return nil, describe(errors.New("several entities have such a finder"), e.Name, name)
			}
			f = candidate
		}
	}
	switch {
	case f == nil:
		return nil, describe(errors.New("there is no such finder"), e.Name, name)
	case f.Err != nil:
		return nil, describe(f.Err, e.Name, name)
	case f.Values:
		return nil, describe(errors.New("it returns values, not entities"), e.Name, name)
	case f.Lists != e:
		return nil, describe(fmt.Errorf("it lists %s", f.Lists.Name), e.Name, name)
	}
	return &Finder[T]{of: t, finder: f}, nil
}

// All returns what the finder finds, in its order.
func (f *Finder[T]) All(ctx context.Context, q Querier, args ...any) ([]*T, error) {
	return f.of.find(ctx, q, f.finder.Name, f.finder.SQL, args)
}

// One returns the first that it finds. If there is none, the error is
// [sql.ErrNoRows] under [errors.Is].
func (f *Finder[T]) One(ctx context.Context, q Querier, args ...any) (*T, error) {
	found, err := f.All(ctx, q, args...)
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		return nil, describe(sql.ErrNoRows, f.finder.Lists.Name, f.finder.Name)
	}
	return found[0], nil
}
