package unit

import (
	"context"
	"database/sql/driver"
	"errors"
	"slices"

	"github.com/cmpsql/cmpsql/internal/drivercall"
	"github.com/cmpsql/cmpsql/internal/model"
)

// A collection is the targets that a role had at one version of the unit.
type collection struct {
	role    *model.Role
	version uint64
	targets []*Instance
}

var errNotCreated = errors.New("the row has yet to be created")

// Targets returns the instances that a role leads to, in key order. They must not be changed.
func (u *Unit) Targets(ctx context.Context, in *Instance, role *model.Role) ([]*Instance, error) {
	if role.In == nil {
		key, err := u.get(ctx, nil, in, role.Out.Columns, role.Out.Columns)
		if err != nil {
			return nil, err
		}
		if target := u.instance(role.Target, key); target != nil {
			return []*Instance{target}, nil
		}
		return nil, nil
	}
	switch {
	case in.key == nil:
		return nil, errNotCreated
	case in.absent:
		return nil, errNotFound
	case u.dirtyKeys:
		if err := u.Flush(ctx); err != nil {
			return nil, err
		}
	}
	for _, known := range u.current(in).related {
		if known.role == role && known.version == u.version {
			return known.targets, nil
		}
	}
	columns := role.Target.Table.Key
	if role.Out != nil {
		columns = role.Out.Columns
	}
	_, keys, err := u.db.Query(ctx, Statement{
		SQL: u.lookups.in(u.dialect, role.In.Index, columns).text, Args: drivercall.Numbered(in.key), Own: true,
	})
	if err != nil {
		return nil, err
	}
	targets := make([]*Instance, 0, len(keys))
	for _, key := range keys {
		if target := u.instance(role.Target, key); target != nil {
			targets = append(targets, target)
		}
	}
	in = u.current(in)
	in.related = slices.DeleteFunc(in.related, func(old collection) bool { return old.version != u.version })
	in.related = append(in.related, collection{role: role, version: u.version, targets: targets})
	return targets, nil
}

// Link makes target one of the owner's, or with linked false no longer one.
// A foreign key is changed in memory, and a relation table at once.
func (u *Unit) Link(ctx context.Context, owner *Instance, role *model.Role, target *Instance, linked bool) error {
	target, err := u.adopt(target)
	switch {
	case err != nil:
		return err
	case !u.inTx:
		return errNoTx
	case role.Out != nil && target.key == nil, role.In != nil && owner.key == nil:
		return errNotCreated
	case role.In == nil:
		return u.setReference(ctx, owner, role.Out, target, linked)
	case role.Out == nil:
		return u.setReference(ctx, target, role.In, owner, linked)
	}
	if err := u.Flush(ctx); err != nil {
		return err
	}
	table, columns := role.In.Table, slices.Concat(role.In.Columns, role.Out.Columns)
	args := slices.Concat(owner.key, target.key)
	query := u.dialect.Delete(table, columns)
	if linked {
		_, links, err := u.db.Query(ctx, Statement{
			SQL: u.dialect.Select(&model.Index{Table: table, Columns: columns}, role.Out.Columns), Args: drivercall.Numbered(args),
			Own: true, Direct: true,
		})
		if err != nil || len(links) > 0 {
			return err
		}
		// The two keys may share a column.
		for i, column := range slices.Backward(columns) {
			if slices.Index(columns, column) < i {
				args = slices.Delete(args, i, i+1)
			}
		}
		query = u.dialect.Insert(table, model.Columns(nil).With(columns...), nil)
	}
	u.touch(table, "")
	_, err = u.write(ctx, query, args)
	return err
}

// setReference points a foreign key of holder at a row, or if it points there, at none.
func (u *Unit) setReference(ctx context.Context, holder *Instance, ref *model.Reference, to *Instance, linked bool) error {
	if linked {
		return u.Set(ctx, holder, ref.Columns, to.key)
	}
	key, err := u.Get(ctx, nil, holder, ref.Columns)
	pointed := u.instance(ref.Target, key)
	if err != nil || pointed == nil {
		return err
	}
	// The two keys may be spelt differently.
	for _, in := range []*Instance{pointed, to} {
		if _, err := u.settleKey(ctx, u.current(in)); err != nil && !errors.Is(err, errNotFound) {
			return err
		}
	}
	if u.current(pointed) != u.current(to) {
		return nil
	}
	return u.Clear(ctx, u.current(holder), ref)
}

// Clear sets a foreign key to NULL, but for any columns that it shares with the row's own key.
func (u *Unit) Clear(ctx context.Context, holder *Instance, ref *model.Reference) error {
	columns := ref.Columns.Without(holder.entity.Table.Key...)
	if len(columns) == 0 {
		return errKeyChange
	}
	return u.Set(ctx, holder, columns, make([]driver.Value, len(columns)))
}

// Replace makes target, or with nil nothing, the one target of a role.
func (u *Unit) Replace(ctx context.Context, owner *Instance, role *model.Role, target *Instance) error {
	if role.In == nil && target == nil {
		return u.Clear(ctx, owner, role.Out)
	}
	if target != nil {
		var err error
		if target, err = u.adopt(target); err != nil {
			return err
		}
	}
	if role.In != nil {
		old, err := u.Targets(ctx, owner, role)
		if err != nil {
			return err
		}
		for _, other := range old {
			if other == target {
				continue
			}
			if err := u.Link(ctx, owner, role, other, false); err != nil {
				return err
			}
		}
	}
	if target == nil {
		return nil
	}
	return u.Link(ctx, u.current(owner), role, target, true)
}
