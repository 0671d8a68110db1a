package unit

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"slices"

	"github.com/cmpsql/cmpsql/internal/drivercall"
	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// maxStores bounds how often one write-back stores one row, as hooks may change each other's.
const maxStores = 100

var (
	// errGone is not sql.ErrNoRows, which would pass for the answer to the statement that caused the write-back.
	errGone    = errors.New("its row is gone")
	errEndless = errors.New("hooks keep changing it")
)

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
	columns := in.changed.columns()
	u.touch(in.entity.Table, in.id)
	err := u.writeOne(ctx, u.dialect.Update(in.entity.Table, columns), slices.Concat(in.changed.values(columns), in.key))
	if errors.Is(err, errNotFound) && u.dialect.Syntax == sqltext.MySQL {
		err = u.stillThere(ctx, in)
	}
	if errors.Is(err, errNotFound) {
		return errGone
	}
	if err == nil {
		// The database may have rounded the values, or derived others from them.
		in.changed, in.state = nil, state{epoch: u.epoch, exists: true}
		in.locked = in.held || u.dialect.Syntax != sqltext.MySQL // with clientFoundRows, stillThere is not asked
	}
	return err
}

// stillThere is for MySQL, which does not count a row that already had the values.
func (u *Unit) stillThere(ctx context.Context, in *Instance) error {
	_, query := u.dialect.Lock(in.entity.Table, in.entity.Table.Key)
	_, rows, err := u.db.Query(ctx, Statement{SQL: query, Args: drivercall.Numbered(in.key), Own: true, Direct: true})
	if err == nil && len(rows) == 0 {
		return errNotFound
	}
	in.held = true // an UPDATE that changes nothing leaves the snapshot's row in view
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
