package differential

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// A record is a unit's run through the wrapper. Its methods work out what the
// guarantees allow below snapshot isolation, from nothing but the program's
// calls, their results, and which of them reached the database.
type record struct {
	engine   engine
	unit     *unit
	outcomes []*outcome
	maxAge   time.Duration
}

// served reports a query that was answered from memory or by a block.
func (r record) served(i int) bool {
	return r.unit.steps[i].action == doQuery && !r.outcomes[i].sent && !r.outcomes[i].failed
}

// floor returns the earliest step at which the answer to step i may have been read.
func (r record) floor(i int) (int, string) {
	key := r.unit.steps[i].key
	for j := i - 1; j >= 0; j-- {
		switch s, o := r.unit.steps[j], r.outcomes[j]; {
		case o.refused:
		case s.impure:
			return j + 1, "a statement that is not a pure read"
		case o.failed:
			return j + 1, "an error"
		case r.outcomes[i].started.Sub(o.ended) > r.maxAge:
			return j + 1, "its age"
		case o.sent && len(key) > 0 && slices.ContainsFunc(o.rows, func(row row) bool { return row.at < i && row.holds(key) }):
			return j, "a result that held its key"
		}
	}
	return 0, "the start of the unit"
}

// loadedFor reports whether the answer to step i may have been read before
// the step end, and since the second session's last commit before that.
func (r record) loadedFor(i, end int) bool {
	floor, _ := r.floor(i)
	for j := end - 1; j >= floor && r.unit.steps[j].action != doSecond; j-- {
		if r.outcomes[j].reached {
			return true
		}
	}
	return false
}

// servings counts how often step i's statement and arguments have been
// answered since the database was last asked anything.
func (r record) servings(i int) (n int) {
	s := r.unit.steps[i]
	for j := i; j >= 0; j-- {
		if other := r.unit.steps[j]; r.served(j) && other.sql == s.sql && slices.Equal(mapped(other.args, show), mapped(s.args, show)) {
			n++
		}
		if r.outcomes[j].reached {
			break
		}
	}
	return n
}

// listings returns at least how often the key of step i has been listed. That
// is not known once the wrapper may have read such keys that the program has not.
func (r record) listings(i int) (n int, known bool) {
	s := r.unit.steps[i]
	if len(s.key) == 0 {
		return 0, false
	}
	for j, other := range r.unit.steps[:i] {
		o := r.outcomes[j]
		if slices.Contains(other.lists, s.keyOf) && (!o.sent || !o.whole) {
			return 0, false
		}
		for _, row := range o.rows {
			n += timesIn(row.values, s.key)
		}
	}
	for j, other := range r.unit.steps[:i+1] {
		loaded := timesIn(r.outcomes[j].loaded, s.key)
		if other.keyOf == s.keyOf {
			loaded -= len(s.key) // a row that was loaded by its key does not list it
		}
		n += max(loaded, 0)
	}
	return n, true
}

// timesIn counts the cells that may be a part of a key.
func timesIn[T any](cells []T, key []any) (n int) {
	for _, cell := range cells {
		if slices.ContainsFunc(key, func(part any) bool { return alike(part, cell) }) {
			n++
		}
	}
	return n
}

func (r row) holds(key []any) bool {
	for _, part := range key {
		if part == nil || !slices.ContainsFunc(r.values, func(cell any) bool { return spell(cell) == spell(part) }) {
			return false
		}
	}
	return true
}

// spell returns a value as Scan would put it in a string.
func spell(v any) string {
	switch v := v.(type) {
	case []byte:
		return string(v)
	case time.Time:
		return v.Format(time.RFC3339Nano)
	default:
		return fmt.Sprint(v)
	}
}

// alike errs towards equal, as a collation may.
func alike(a, b any) bool {
	return strings.EqualFold(strings.Trim(spell(a), " 0"), strings.Trim(spell(b), " 0"))
}
