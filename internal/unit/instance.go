package unit

import (
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"sync/atomic"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/statecache"
)

// An Instance is one row of an entity.
type Instance struct {
	unit   *Unit
	entity *model.Entity
	key    []driver.Value // nil until it is created
	id     string
	// settled reports that its key is spelt as the row's is.
	settled bool
	// provisional reports that its key may be in the Go types that the program asked with.
	provisional bool
	// same is set if the database spells its key otherwise, and so it is another instance's row.
	same      *Instance
	abandoned atomic.Bool
	handles   []reflect.Value // one for each Go type; only ever replaced
	// firstHandle is where those start out.
	firstHandle [1]reflect.Value

	changed changes
	// superseded reports that its row was removed, and another created with its key.
	superseded bool
	held       bool // its row has been locked, in any epoch
	announcing bool // its hook for loading is running
	queued     bool // it is among the unit's dirty
	state
}

// changes are values to write, by column.
type changes map[int]driver.Value

func (c changes) columns() model.Columns { return slices.Sorted(maps.Keys(c)) }

func (c changes) values(columns model.Columns) []driver.Value {
	return appendValues(nil, columns, c.value)
}

func (c changes) value(column int) (driver.Value, bool) {
	v, ok := c[column]
	return v, ok
}

// state is what is known of a row in one epoch.
type state struct {
	epoch     uint64
	loaded    statecache.Row
	exists    bool
	absent    bool
	locked    bool
	recalled  bool // some of what is loaded may be out of date
	announced bool // its hook for loading has run
	related   []collection
}

type identity struct {
	entity *model.Entity
	key    string
}

// Entity returns the kind of row that it is.
func (in *Instance) Entity() *model.Entity { return in.entity }

// Key returns the values of its key, which must not be changed.
func (in *Instance) Key() []driver.Value { return in.key }

// instance returns the one instance for a key, or nil if part of that is NULL.
func (u *Unit) instance(e *model.Entity, key []driver.Value) *Instance {
	return u.instanceFor(e, key, false)
}

// instanceFor is instance for a key that may be the program's, not the database's.
func (u *Unit) instanceFor(e *model.Entity, key []driver.Value, programs bool) *Instance {
	var buffer [64]byte
	id, ok := readahead.AppendIdentity(buffer[:0], key)
	if !ok {
		return nil
	}
	in := u.instances[identity{entity: e, key: string(id)}]
	if in == nil || u.current(in).superseded {
		in = &Instance{unit: u, entity: e, id: string(id), provisional: true}
		u.register(in)
	}
	if in.provisional {
		in.key, in.provisional = key, programs
	}
	return u.current(in)
}

func (u *Unit) register(in *Instance) {
	if u.instances == nil {
		u.instances = make(map[identity]*Instance)
	}
	u.instances[identity{entity: in.entity, key: in.id}] = in
}

// current returns the instance that has the row's state, less what is void of that.
func (u *Unit) current(in *Instance) *Instance {
	for in.same != nil {
		in = in.same
	}
	if in.epoch != u.epoch {
		in.state = state{epoch: u.epoch}
	}
	return in
}

// Abandon says that a new instance will not be created after all.
func (in *Instance) Abandon() { in.abandoned.Store(true) }

var (
	errOtherTransaction = errors.New("it belongs to another transaction")
	errAbandoned        = errors.New("creating it failed")
)

// adopt is current for an instance that the program hands in. One that was
// found outside a transaction is no more than its key.
func (u *Unit) adopt(in *Instance) (*Instance, error) {
	switch {
	case in.abandoned.Load():
		return nil, errAbandoned
	case in.unit == u && u.current(in).superseded:
		return nil, errNotFound
	case in.unit == u:
		return u.current(in), nil
	case in.unit.inTx, in.unit.Shared != u.Shared:
		return nil, errOtherTransaction
	default:
		adopted := u.instance(in.entity, in.key)
		if !u.inTx {
			adopted.handles = in.handles // so that a hook gets the program's own value
		}
		return adopted, nil
	}
}

// respell takes the key that the database has for an instance's row, and
// returns the instance that stands for the row from now on.
func (u *Unit) respell(in *Instance, key []driver.Value) *Instance {
	canonical := u.instance(in.entity, key)
	if canonical == nil {
		return in
	}
	if canonical.settled = true; canonical == in {
		return in
	}
	for column, v := range in.changed {
		u.change(canonical, column, v)
	}
	if canonical.handles == nil {
		canonical.handles = in.handles
	}
	canonical.announced = canonical.announced || in.announced
	in.same, in.changed = canonical, nil
	return canonical
}

// value returns what the program sees in a column, if that is known.
func (in *Instance) value(column int) (driver.Value, bool) {
	if v, ok := in.changed[column]; ok {
		return v, true
	}
	if i := slices.Index(in.entity.Table.Key, column); i >= 0 && in.key != nil {
		return in.key[i], true
	}
	return in.loaded.Value(column)
}

// missing returns those of some columns that have no value. It may be the same slice.
func (in *Instance) missing(columns model.Columns) model.Columns {
	known := func(column int) bool { _, is := in.value(column); return is }
	switch {
	case !slices.ContainsFunc(columns, known):
		return columns
	case len(columns) == 1:
		return nil
	default:
		return slices.DeleteFunc(slices.Clone(columns), known)
	}
}

// absorb takes values from the database. They never overwrite loaded ones.
func (in *Instance) absorb(row statecache.Row) { in.loaded, in.exists = in.loaded.With(row), true }

// appendValues appends the value of each column, or nil where it has none.
func appendValues(to []driver.Value, columns model.Columns, value func(column int) (driver.Value, bool)) []driver.Value {
	to = slices.Grow(to, len(columns))
	for _, column := range columns {
		v, _ := value(column)
		to = append(to, v)
	}
	return to
}

// errNotFound does not name the key, which is a user's value.
var errNotFound = fmt.Errorf("there is no such row: %w", sql.ErrNoRows)
