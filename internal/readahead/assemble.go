package readahead

import (
	"cmp"
	"database/sql/driver"
	"slices"

	"github.com/cmpsql/cmpsql/internal/rowset"
)

// An assembly says how a statement's rows are made from facts. A loop's
// lookups mostly meet facts of the same kinds, and so share one.
type assembly struct {
	layouts []*Layout // of the facts
	picks   []pick    // for each column

	// header describes a row whose parts have the headers in sources.
	header  *rowset.Header
	sources []*rowset.Header
}

// A pick is a place in the row of one of the facts.
type pick struct{ fact, at int }

// assemble fits the assembly to facts.
func (r *Result) assemble(facts []*Fact) {
	if slices.EqualFunc(r.layouts, facts, func(l *Layout, f *Fact) bool { return l == f.layout }) {
		return
	}
	r.assembly = assembly{layouts: r.layouts[:0], picks: r.picks[:0], sources: r.sources[:0]}
	for _, f := range facts {
		r.layouts = append(r.layouts, f.layout)
	}
	for _, column := range r.Columns {
		i := slices.IndexFunc(r.layouts, func(l *Layout) bool { return l.Columns.Has(column) })
		r.picks = append(r.picks, pick{fact: i, at: slices.Index(r.layouts[i].Columns, column)})
	}
}

// describe returns the header of a row that is made of one from each fact.
func (r *Result) describe(parts []rowset.Row) *rowset.Header {
	if slices.EqualFunc(r.sources, parts, func(h *rowset.Header, part rowset.Row) bool { return h == part.Header }) {
		return r.header
	}
	r.sources = r.sources[:0]
	for _, part := range parts {
		r.sources = append(r.sources, part.Header)
	}
	h := &rowset.Header{Names: make([]string, len(r.picks)), Types: make([]rowset.ColumnType, len(r.picks))}
	for i, p := range r.picks {
		s := r.sources[p.fact]
		h.Names[i], h.Types[i], h.DriverScans = cmp.Or(r.Aliases[i], s.Names[p.at]), s.Types[p.at], s.DriverScans
	}
	r.header = h
	return h
}

// answer builds the result from facts that cover it. Several have at most one row each.
func (a *Ask) answer(facts []*Fact) *Answer {
	a.assemble(facts)
	rows, width := a.arrange(facts[0]), len(a.picks)
	parts := make([]rowset.Row, 0, maxFacts)
	for _, f := range facts {
		if len(rows) == 0 {
			parts = append(parts, rowset.Row{Header: f.layout.Empty})
		} else {
			parts = append(parts, f.rows[0])
		}
	}
	answer, values := newAnswer(facts[0].block, len(rows)), make([]driver.Value, len(rows)*width)
	if len(rows) == 0 {
		answer.empty = a.describe(parts)
	}
	for n, row := range rows {
		parts[0] = row
		out := &answer.Rows[n]
		out.Header, out.Values = a.describe(parts), values[n*width:][:width:width]
		for i, p := range a.picks {
			out.Values[i] = parts[p.fact].Values[p.at]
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
