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

	// header describes it for rows that layout and source describe.
	header, source *rowset.Header
	layout         *Layout
	usedUp         model.Columns // see [Ask.counted]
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

// AskFor returns the load of an entity's key, with no columns, or nil if it is no key.
func AskFor(e *model.Entity, key []driver.Value) *Ask {
	a := &Ask{Index: e.Table.ByKey, Result: new(Result), values: make([]value, len(key))}
	for i, part := range key {
		a.values[i], _ = valueOf(part)
	}
	if a.key = keyOfArgs(a.values); a.key == (Key{}) {
		return nil
	}
	return a
}

// cover returns the facts that hold what is asked, the one that leads first,
// or nil. They are among those that usable accepts. Unless exact, they come
// from one block, so that no row mixes two moments.
func (a *Ask) cover(facts []*Fact, exact bool, usable func(*Fact) bool) []*Fact {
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
	var (
		parts   []*Fact
		columns model.Columns
	)
	for _, f := range slices.Backward(facts) {
		if f.key.takes(a.key) && usable(f) && (exact || f.block == lead.block) && !f.void && len(f.rows) == len(lead.rows) {
			parts, columns = append(parts, f), columns.With(f.layout.Columns...)
		}
	}
	if !columns.Has(a.Columns...) {
		return nil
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

// answer builds the result from facts that cover it.
func (a *Ask) answer(facts []*Fact) *Answer {
	lead := facts[0]
	rows := a.arrange(lead)
	// Where each column comes from. Several facts have at most one row each.
	from, at := make([]*Fact, 0, 8), make([]int, 0, 8)
	for _, column := range a.Columns {
		f := facts[slices.IndexFunc(facts, func(f *Fact) bool { return f.layout.Columns.Has(column) })]
		from, at = append(from, f), append(at, slices.Index(f.layout.Columns, column))
	}
	describe := func(source func(*Fact) *rowset.Header) *rowset.Header {
		h := &rowset.Header{Names: make([]string, len(at)), Types: make([]rowset.ColumnType, len(at))}
		for i, f := range from {
			s := source(f)
			h.Names[i], h.Types[i], h.DriverScans = cmp.Or(a.Aliases[i], s.Names[at[i]]), s.Types[at[i]], s.DriverScans
		}
		return h
	}

	answer, values := newAnswer(lead.block, len(rows)), make([]driver.Value, len(rows)*len(at))
	if len(rows) == 0 {
		answer.empty = describe(func(f *Fact) *rowset.Header { return f.layout.Empty })
	}
	for n, row := range rows {
		rowOf := func(f *Fact) rowset.Row {
			if f == lead {
				return row
			}
			return f.rows[0]
		}
		out := &answer.Rows[n]
		if len(facts) > 1 || row.Header != a.source || lead.layout != a.layout {
			a.header = describe(func(f *Fact) *rowset.Header { return rowOf(f).Header })
			if a.source, a.layout = row.Header, lead.layout; len(facts) > 1 {
				a.layout = nil
			}
		}
		out.Header = a.header
		out.Values = values[n*len(at):][:len(at):len(at)]
		for i, f := range from {
			out.Values[i] = rowOf(f).Values[at[i]]
		}
	}
	return answer
}

// newAnswer makes the commonest answer with one allocation.
func newAnswer(b *Block, rows int) *Answer {
	if rows != 1 {
		return &Answer{block: b, Rows: make([]rowset.Row, rows)}
	}
	one := new(struct {
		Answer
		row [1]rowset.Row
	})
	one.block, one.Rows = b, one.row[:]
	return &one.Answer
}

// arrange returns a fact's rows as the statement asks for them.
func (a *Ask) arrange(f *Fact) []rowset.Row {
	rows := f.rows
	if len(rows) < 2 {
		return rows
	}
	if a.Once {
		rows = slices.CompactFunc(slices.Clone(rows), func(x, y rowset.Row) bool {
			target := slices.IndexFunc(f.layout.Columns, func(column int) bool { return column >= len(a.Index.Table.Columns) })
			return rowset.Identical(x.Values[target:], y.Values[target:])
		})
	}
	if a.ordered(f) {
		return rows
	}
	return slices.SortedStableFunc(slices.Values(rows), func(x, y rowset.Row) int {
		for _, term := range a.Order {
			at := slices.Index(f.layout.Columns, term.Column)
			if order := cmp.Compare(x.Values[at].(int64), y.Values[at].(int64)); order != 0 && term.Descending {
				return -order
			} else if order != 0 {
				return order
			}
		}
		return 0
	})
}
