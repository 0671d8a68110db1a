package entity

import (
	"context"
	"errors"
	"reflect"

	"github.com/cmpsql/cmpsql/internal/unit"
)

// A One follows a relationship to one entity.
type One[T any] struct{ slot }

// Get returns the target, or nil if there is none. It is loaded when one of
// its fields is first read.
func (o *One[T]) Get(ctx context.Context) (*T, error) {
	switch found, err := targets[T](ctx, &o.slot); {
	case err != nil, len(found) == 0:
		return nil, err
	case len(found) > 1:
		return nil, describe(errors.New("several rows refer to it"), o.in.Entity().Name, o.name)
	default:
		return found[0], nil
	}
}

// Set makes target, or with nil nothing, the target.
func (o *One[T]) Set(ctx context.Context, target *T) error {
	var to *unit.Instance
	if target != nil {
		if to = instanceOf(target); to == nil {
			return errUnbound
		}
	}
	return o.run(ctx, func(ctx context.Context, u *unit.Unit, in *unit.Instance) error {
		return u.Replace(ctx, in, o.role, to)
	})
}

func (*One[T]) declare(d declaration) *member { return d.relationship(reflect.TypeFor[T](), false) }

// A Many follows a relationship to many entities.
type Many[T any] struct{ slot }

// Get returns the targets, in key order. Each is loaded when one of its
// fields is first read.
func (m *Many[T]) Get(ctx context.Context) ([]*T, error) { return targets[T](ctx, &m.slot) }

// Add makes target one of the targets, unless it is.
func (m *Many[T]) Add(ctx context.Context, target *T) error { return m.link(ctx, target, true) }

// Remove makes target no longer one of them, if it is. It does not delete it.
func (m *Many[T]) Remove(ctx context.Context, target *T) error { return m.link(ctx, target, false) }

func (m *Many[T]) link(ctx context.Context, target *T, linked bool) error {
	to := instanceOf(target)
	if to == nil {
		return errUnbound
	}
	return m.run(ctx, func(ctx context.Context, u *unit.Unit, in *unit.Instance) error {
		return u.Link(ctx, in, m.role, to, linked)
	})
}

func (*Many[T]) declare(d declaration) *member { return d.relationship(reflect.TypeFor[T](), true) }

// A following is to a relationship what a [reading] is to a field.
type following[T any] struct {
	*member
	found []*T
}

func (f *following[T]) Do(ctx context.Context, u *unit.Unit, in *unit.Instance) error {
	instances, err := u.Targets(ctx, in, f.role)
	f.found = handles[T](f.target, instances)
	return err
}

func targets[T any](ctx context.Context, s *slot) ([]*T, error) {
	f := &following[T]{member: s.member}
	err := s.do(ctx, f)
	return f.found, err
}

// instanceOf returns what a value stands for, or nil.
func instanceOf[T any](handle *T) *unit.Instance {
	if ref, ok := any(handle).(interface{ instance() *unit.Instance }); ok && handle != nil {
		return ref.instance()
	}
	return nil
}
