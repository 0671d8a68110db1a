package readahead

import (
	"cmp"
	"database/sql/driver"
	"slices"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/rowset"
)

// An Ask is a load or a navigation of a mapped entity.
type Ask struct {
	Statement *Statement
	Index     *model.Index
	// Result is nil until the statement has been resolved.
	*Result
	Order []model.Term
	// Once gives each target of a joined index once.
	Once bool
	// IntegerJoin says that the statement's join is like a block's only for integers.
	IntegerJoin bool
	// Kept reports a caller that keeps what it gets, and knows that it may
	// come from several moments. Serving it uses up nothing.
	Kept bool
	// Snapshot is as in [Questions].
	Snapshot func()

	values []value
	key    Key
}

// A Result is what a statement selects. The lookups of a loop can share one.
type Result struct {
	// Columns are its columns, and Aliases their names where the statement gives them.
	Columns model.Columns
	Aliases []string
	// Listings are the keys in it.
	Listings []model.Listing

	assembly
	usedUp model.Columns // see [Ask.counted]
}

// SetKey takes the key from the arguments with the given indexes. It reports
// false if they are no key.
func (a *Ask) SetKey(args *Args, indexes []int) bool {
	a.values = a.values[:0]
	for _, i := range indexes {
		a.values = append(a.values, args.values[i])
	}
	a.key = keyOfArgs(a.values)
	return a.key != Key{}
}

// SetRow makes it the load of an entity's key, with no columns. It reports false if that is no key.
func (a *Ask) SetRow(e *model.Entity, key []driver.Value) bool {
	if a.Index, a.values = e.Table.ByKey, a.values[:0]; a.Result == nil {
		a.Result = new(Result)
	}
	for _, part := range key {
		v, _ := valueOf(part)
		a.values = append(a.values, v)
	}
	a.key = keyOfArgs(a.values)
	return a.key != Key{}
}

// cover returns the facts that hold what is asked, the one that leads first,
// or nil. They are among those that usable accepts. Unless exact, they come
// from one block, so that no row mixes two moments. Several are appended to parts.
func (a *Ask) cover(parts, facts []*Fact, exact bool, usable func(*Fact) bool) []*Fact {
	var lead *Fact
	for i, f := range slices.Backward(facts) {
		if !f.key.takes(a.key) || !usable(f) {
			continue
		}
		if f.layout.Columns.Has(a.Columns...) && (f.void || a.ordered(f) || a.sortable(f)) {
			return facts[i : i+1]
		}
		lead = cmp.Or(lead, f)
	}
	if lead == nil || !a.Index.Single() {
		return nil
	}
	for _, f := range slices.Backward(facts) {
		if f.key.takes(a.key) && usable(f) && (exact || f.block == lead.block) && !f.void && len(f.rows) == len(lead.rows) {
			parts = append(parts, f)
		}
	}
	for _, column := range a.Columns {
		if !slices.ContainsFunc(parts, func(f *Fact) bool { return f.layout.Columns.Has(column) }) {
			return nil
		}
	}
	return parts
}

// ordered reports whether a fact's rows are in the order asked for.
func (a *Ask) ordered(f *Fact) bool {
	if !a.orderAmong(f.layout.Columns) {
		return false // the columns may not exist, or be closed to this role
	}
	order := f.layout.Order
	return len(a.Order) <= len(order) && slices.Equal(a.Order, order[:len(a.Order)])
}

func (a *Ask) orderAmong(columns model.Columns) bool {
	return !slices.ContainsFunc(a.Order, func(t model.Term) bool { return !columns.Has(t.Column) })
}

// sortable reports whether they can be put in that order here. Only integers
// sort in Go as they do in any database.
func (a *Ask) sortable(f *Fact) bool {
	for _, term := range a.Order {
		if !a.orderAmong(f.layout.Columns) || !f.integers(term.Column) {
			return false
		}
	}
	return true
}

func (f *Fact) integers(column int) bool {
	at := slices.Index(f.layout.Columns, column)
	return !slices.ContainsFunc(f.rows, func(row rowset.Row) bool { return rowset.FormOf(row.Values[at]) != rowset.AsInt })
}

// doubts reports facts that cannot be shown to be the statement's answer.
func (a *Ask) doubts(facts []*Fact) bool {
	lead := facts[0]
	return lead.void || a.IntegerJoin && slices.ContainsFunc(a.Index.Joined.Columns, func(c int) bool { return !lead.integers(c) })
}
