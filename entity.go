package cmpsql

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/cmpsql/cmpsql/entity"
	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/statecache"
	"github.com/cmpsql/cmpsql/internal/unit"
)

const (
	defaultRefresh      = 30 * time.Second
	defaultEntityMemory = 32 << 20
)

// entitySetting is one call of WithEntity.
type entitySetting struct {
	binding *unit.Binding
	options unit.Options
	err     error
}

// WithEntity sets an entity's hooks, locking and commit option. The type must
// be bound to the mapping of [WithMapping]. Entities work without it.
func WithEntity[T any](t *entity.Type[T], o entity.Options[T]) Option {
	b := (*unit.Binding)(t)
	hook := func(f func(context.Context, *T) error) unit.Hook {
		if f == nil {
			return nil
		}
		return func(ctx context.Context, in *unit.Instance) error { return f(ctx, unit.Handle[T](b, in)) }
	}
	e := entitySetting{binding: b, options: unit.Options{
		AfterLoad: hook(o.AfterLoad), BeforeStore: hook(o.BeforeStore), BeforeRemove: hook(o.BeforeRemove),
		RowLocking: o.RowLocking,
	}}
	limits := &statecache.Limits{MaxMemory: cmp.Or(o.MaxMemory, defaultEntityMemory)}
	switch {
	case o.MaxMemory < 0 || o.Refresh < 0:
		e.err = errors.New("its MaxMemory and Refresh must not be negative")
	case o.Refresh > 0 && o.Commit != entity.CommitD:
		e.err = errors.New("a Refresh needs commit option D")
	case o.Commit == entity.CommitD:
		limits.MaxAge = cmp.Or(o.Refresh, defaultRefresh)
		e.options.Cache = limits
	case o.Commit == entity.CommitA:
		e.options.Cache = limits
	case o.Commit != "" && o.Commit != entity.CommitB:
		e.err = errors.New("the commit option must be A, B or D")
	}
	return func(s *settings) { s.entities = append(s.entities, e) }
}

// entityOptions returns the options of each entity that has some.
func (s settings) entityOptions(m *model.Mapping) (map[*model.Entity]unit.Options, error) {
	options := make(map[*model.Entity]unit.Options)
	for _, e := range s.entities {
		if e.binding == nil || e.binding.Entity() == nil {
			return nil, errors.New("cmpsql: WithEntity was given a type that is not from entity.Bind")
		}
		if _, twice := options[e.binding.Entity()]; twice {
			e.err = errors.New("it is given twice")
		} else if e.binding.Mapping() != m {
			e.err = errors.New("it is not bound to the mapping of WithMapping")
		}
		if e.err != nil {
			return nil, fmt.Errorf("cmpsql: WithEntity for %s: %w", e.binding.Entity().Name, e.err)
		}
		options[e.binding.Entity()] = e.options
	}
	return options, nil
}
