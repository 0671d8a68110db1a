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

	changed statecache.Row // values to write
	// superseded reports that its row was removed, and another created with its key.
	superseded bool
	held       bool // its row has been locked, in any epoch
	announcing bool // its hook for loading is running
	queued     bool // it is among the unit's dirty
	state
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
	related   map[*model.Role]collection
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
	id, ok := readahead.Identify(key)
	if !ok {
		return nil
	}
	in := u.instances[identity{entity: e, key: id}]
	if in == nil || u.current(in).superseded {
		in = &Instance{unit: u, entity: e, id: id, provisional: true}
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
	v, ok := in.loaded[column]
	return v, ok
}

func (in *Instance) missing(columns model.Columns) (missing model.Columns) {
	for _, column := range columns {
		if _, known := in.value(column); !known {
			missing = append(missing, column)
		}
	}
	return missing
}

// absorb takes values from the database. They never overwrite loaded ones.
func (in *Instance) absorb(row statecache.Row) {
	if in.loaded != nil { // rows are shared with the state cache, so neither may change
		row = maps.Clone(row)
		maps.Copy(row, in.loaded)
	}
	in.loaded, in.exists = row, true
}

func columnsOf(row statecache.Row) model.Columns {
	if len(row) == 0 {
		return nil
	}
	return slices.Sorted(maps.Keys(row))
}

func valuesOf(row statecache.Row, columns model.Columns) []driver.Value {
	values := make([]driver.Value, len(columns))
	for i, column := range columns {
		values[i] = row[column]
	}
	return values
}

// errNotFound does not name the key, which is a user's value.
var errNotFound = fmt.Errorf("there is no such row: %w", sql.ErrNoRows)
