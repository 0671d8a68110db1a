package differential

import (
	"database/sql"
	"slices"
	"time"

	"github.com/cmpsql/cmpsql/loadgroups"
)

// A program is a fixed series of calls on one connector. Its arguments are
// values, so an answer that is allowed to differ does not change its course.
type program struct {
	settings
	units []*unit
}

// Zero values are the wrapper's defaults, except for maxAge.
type settings struct {
	spec         *loadgroups.Spec
	pageSize     int
	listCacheMax int
	maxMemory    int64
	maxAge       time.Duration
	snapshotOnly bool
	deadline     bool // every call has one, far off
	thrifty      bool // every statement starts out slight, as after many short transactions
}

// A frame is what a unit's statements run in.
type frame uint8

const (
	inTransaction frame = iota
	inScope
	inNothing
)

// A route is how a transaction gets its isolation level.
type route uint8

const (
	byOptions   route = iota
	byStatement       // SET TRANSACTION
	bySession         // the session's default
)

// A unit is a transaction, or a run of statements with none.
type unit struct {
	frame  frame
	level  sql.IsolationLevel
	route  route
	commit bool
	steps  []*step
}

// snapshot reports whether every answer in the unit has to be exact.
func (u *unit) snapshot(e engine) bool {
	if u.frame == inTransaction && u.level == sql.LevelDefault {
		return e != postgres
	}
	return u.frame == inTransaction && u.level >= sql.LevelRepeatableRead
}

type action uint8

const (
	doQuery     action = iota
	doExec             // in the unit
	doApart            // through the same connector, but outside the unit's scope
	doCommitted        // the same, in a transaction of its own
	doSecond           // in the second session, which commits it
	doNext             // read a row of an open result
	doClose            // close an open result
	doPause            // for longer than maxAge
)

type step struct {
	action action
	sql    string
	args   []any
	opener *step // of doNext and doClose

	prepared bool
	take     int  // how often to call Next; 0 reads to the end
	open     bool // leave the rows open after that
	raw      bool // scan into RawBytes, and overwrite them
	reuse    bool // pass []byte arguments in one buffer, and overwrite it

	unordered bool
	outerJoin bool // on MariaDB, where the key decides which columns are called nullable
	impure    bool
	key       []any    // the values that it looks up,
	keyOf     *table   // which are a key of this table
	lists     []*table // whose keys it returns
}

func (p *program) mayWrite() bool {
	return slices.ContainsFunc(p.units, func(u *unit) bool {
		return slices.ContainsFunc(u.steps, func(s *step) bool { return s.impure || s.action == doSecond })
	})
}
