package entity

import (
	"context"
	"database/sql/driver"
	"errors"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/unit"
)

// A Ref makes the struct that embeds it an entity. Values of such a struct
// come from a [Type], and work until their transaction ends. After that, each
// method but Key fails with [database/sql.ErrTxDone] under [errors.Is].
type Ref struct{ in *unit.Instance }

func (r *Ref) instance() *unit.Instance { return r.in }

// Key returns a value for each column of the key, as the driver gave it, but
// that a text is a string. It is empty until the entity has been created.
func (r *Ref) Key() []driver.Value {
	if r.in == nil {
		return nil
	}
	key := make([]driver.Value, len(r.in.Key()))
	rowset.Copy(key, r.in.Key())
	return key
}

// Lock keeps others from writing this row until the transaction ends, and
// loads it anew. On SQLite it takes the lock on the whole database.
func (r *Ref) Lock(ctx context.Context) error {
	return run(ctx, r.in, "Lock", unit.WorkFunc(func(ctx context.Context, u *unit.Unit, in *unit.Instance) error {
		return u.Lock(ctx, in)
	}))
}

// Remove deletes the row at once. What becomes of rows that refer to it is
// up to the database's constraints.
func (r *Ref) Remove(ctx context.Context) error {
	return run(ctx, r.in, "Remove", unit.WorkFunc(func(ctx context.Context, u *unit.Unit, in *unit.Instance) error {
		return u.Remove(ctx, in)
	}))
}

var errUnbound = errors.New("entity: this value did not come from a finder, a relationship or Create")

func run(ctx context.Context, in *unit.Instance, what string, w unit.Work) error {
	if in == nil {
		return errUnbound
	}
	return describe(in.Run(ctx, w), in.Entity().Name, what)
}

// A member is what an accessor of some struct stands for.
type member struct {
	name string
	// For a field or a group:
	columns model.Columns
	paths   [][]int // to the part of the Go value that each column fills
	// For a relationship:
	role   *model.Role
	target *unit.Binding
}

// A slot is a member of one instance. Every accessor holds one.
type slot struct {
	in *unit.Instance
	*member
}

func (s *slot) attach(to slot) { *s = to }

func (s *slot) run(ctx context.Context, w unit.WorkFunc) error { return s.do(ctx, w) }

func (s *slot) do(ctx context.Context, w unit.Work) error {
	if s.in == nil {
		return errUnbound
	}
	return run(ctx, s.in, s.name, w)
}
