// Package unit is a transaction's entities: one instance for each key, with
// what has been loaded and changed of it. Package entity is its typed face.
//
// A unit lives inside the driver, where it can write changes back before a
// plain statement or the commit. All of its methods run under database/sql's
// lock on the connection; see [Run].
package unit

import (
	"context"
	"database/sql/driver"
	"sync/atomic"
	"time"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/statecache"
)

// Options are one entity's.
type Options struct {
	AfterLoad, BeforeStore, BeforeRemove Hook
	// RowLocking locks each row at its first access.
	RowLocking bool
	// Cache is set for commit options A and D.
	Cache *statecache.Limits
}

// Shared is what the units of one connector have in common.
type Shared struct {
	mapping *model.Mapping
	dialect *dialect.Dialect
	options map[*model.Entity]Options
	cache   *statecache.Cache // nil if no entity has one
	hooked  bool
	// overlapping has the tables that the mapping names twice.
	overlapping map[*model.Table]bool
}

// NewShared returns the state for a connector.
func NewShared(m *model.Mapping, d *dialect.Dialect, options map[*model.Entity]Options) *Shared {
	s := &Shared{mapping: m, dialect: d, options: options, overlapping: make(map[*model.Table]bool)}
	first := make(map[string]*model.Table)
	for _, t := range m.Tables {
		if other := first[t.Name.Fold(d.Syntax)]; other != nil {
			s.overlapping[t], s.overlapping[other] = true, true
		}
		first[t.Name.Fold(d.Syntax)] = t
	}
	cached := make(map[*model.Entity]statecache.Limits)
	for e, o := range options {
		if s.hooked = s.hooked || o.AfterLoad != nil; o.Cache != nil {
			cached[e] = *o.Cache
		}
	}
	if len(cached) > 0 {
		s.cache = statecache.New(cached, time.Now)
	}
	return s
}

// Caches reports whether every write has to be seen, in a transaction or not. s may be nil.
func (s *Shared) Caches() bool { return s != nil && s.cache != nil }

// Hooked reports whether any entity has a hook for loading. s may be nil.
func (s *Shared) Hooked() bool { return s != nil && s.hooked }

// Announces reports whether an entity has a hook for loading.
func (s *Shared) Announces(e *model.Entity) bool { return s.options[e].AfterLoad != nil }

// A Database runs a unit's statements on its connection.
type Database interface {
	// Query returns all the rows of a query.
	Query(ctx context.Context, s Statement) (names []string, rows [][]driver.Value, err error)
	// Exec returns how many rows a statement changed.
	Exec(ctx context.Context, s Statement) (int64, error)
	// Convert turns the program's arguments into the driver's.
	Convert(args []any) ([]driver.NamedValue, error)
	// Preloaded adds the columns of a row that were read ahead.
	Preloaded(to model.Columns, e *model.Entity, key []driver.Value) model.Columns
	// ListGroup returns the load group of a row's list, or nil.
	ListGroup(e *model.Entity, key []driver.Value) *model.Group
	// Open reports whether the database is still in the transaction.
	Open(ctx context.Context) bool
	// ReadsCommitted reports that the transaction cannot see others' unfinished writes.
	ReadsCommitted(ctx context.Context) bool
}

// A Statement is one for a [Database] to run.
type Statement struct {
	SQL  string
	Args []driver.NamedValue
	// Own says that the unit knows what it reads and writes. Any other is
	// treated as the program's plain SQL.
	Own bool
	// Exact says that its columns are just those to load.
	Exact bool
	// Direct says that it must reach the database as it is.
	Direct bool
	// Navigated are those of them that are a foreign key being followed.
	Navigated model.Columns
	// Fields are the places in its result that hold no key, and so keep the driver's Go types.
	Fields []int
}

// A Unit is one transaction's entities, or one statement's outside a transaction.
type Unit struct {
	*Shared
	db   Database
	inTx bool

	// querier is how the program reaches the unit, once it has done so.
	querier atomic.Pointer[Querier]
	hook    atomic.Pointer[runningHook] // the outermost
	ended   atomic.Bool

	instances map[identity]*Instance
	epoch     uint64 // what was loaded in an earlier one is void
	version   uint64 // moves with each write, which may change any collection

	dirty     []*Instance       // in the order in which they were changed
	dirtyKeys bool              // some of those changes are to foreign keys
	stores    map[*Instance]int // in the write-back that is under way, if any
	spoilt    error             // of a write that must not be committed

	view      statecache.View
	writes    statecache.Writes
	lookups   lookups
	preloaded model.Columns // for reuse
}

// Begin returns the unit of a transaction that has yet to read anything.
func (s *Shared) Begin(db Database) *Unit {
	u := &Unit{Shared: s, db: db, inTx: true}
	if s.cache != nil {
		u.view = s.cache.View()
	}
	return u
}

// Alone returns the unit of one call outside a transaction.
func (s *Shared) Alone(db Database) *Unit { return &Unit{Shared: s, db: db} }

// The methods below tell a unit of the program's plain SQL. It may be nil.

// Watching reports whether the unit must hear of every write.
func (u *Unit) Watching() bool { return u != nil && (u.cache != nil || len(u.instances) > 0) }

// Dirty reports whether there are changes to write back.
func (u *Unit) Dirty() bool { return u != nil && len(u.dirty) > 0 }

// Forget voids all that was loaded. Changes stay.
func (u *Unit) Forget() {
	if u != nil {
		u.epoch++
		u.version++
	}
}

// Copied follows rows that a COPY has added.
func (u *Unit) Copied() {
	if u != nil {
		u.version++
	}
}

// Writing precedes a statement that may write anything. done follows its end.
func (u *Unit) Writing() (done func()) {
	if u == nil {
		return func() {}
	}
	u.writes.Anything = true
	return u.cache.Writing(u.writes)
}

// Unanswered follows a statement or commit that the database may still be working on.
func (u *Unit) Unanswered() {
	if u != nil && !u.writes.None() {
		u.cache.Doubt()
	}
}

// Ending precedes the commit or rollback, and done follows it.
func (u *Unit) Ending() (done func()) {
	if u == nil {
		return func() {}
	}
	u.ended.Store(true)
	written := u.cache.Writing(u.writes)
	return func() {
		written()
		// A reference that the program keeps must not hold every other row.
		for _, in := range u.instances {
			in.state, in.changed = state{}, nil
		}
		u.instances, u.dirty, u.db = nil, nil, nil
	}
}

// Discard follows a rollback to a savepoint. Setting one writes all changes
// back, so those that are left came after it.
func (u *Unit) Discard() {
	if u == nil {
		return
	}
	for _, in := range u.dirty {
		in.changed, in.queued = nil, false
	}
	u.dirty, u.dirtyKeys = nil, false
}
