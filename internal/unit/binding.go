package unit

import (
	"reflect"
	"slices"

	"github.com/cmpsql/cmpsql/internal/model"
)

// A Binding ties a Go type to an entity. It lets a public type hold the two
// without showing them.
type Binding struct {
	mapping *model.Mapping
	entity  *model.Entity
	goType  reflect.Type
	attach  func(handle reflect.Value, in *Instance)
}

// Bind returns a binding. attach sets up a new value of the type.
func Bind(m *model.Mapping, e *model.Entity, t reflect.Type, attach func(reflect.Value, *Instance)) *Binding {
	return &Binding{mapping: m, entity: e, goType: t, attach: attach}
}

// Mapping returns the mapping that has the entity.
func (b *Binding) Mapping() *model.Mapping { return b.mapping }

// Entity returns the entity.
func (b *Binding) Entity() *model.Entity { return b.entity }

// Handle returns the one value of the bound type that stands for an instance, or nil for none.
func Handle[T any](b *Binding, in *Instance) *T {
	if in == nil {
		return nil
	}
	for _, handle := range in.handles {
		if handle.Type().Elem() == b.goType {
			return handle.Interface().(*T)
		}
	}
	handle := reflect.New(b.goType)
	b.attach(handle.Elem(), in)
	if in.handles == nil {
		in.handles = in.firstHandle[:0]
	} else {
		in.handles = slices.Clip(in.handles)
	}
	in.handles = append(in.handles, handle)
	return handle.Interface().(*T)
}
