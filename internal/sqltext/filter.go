package sqltext

import (
	"slices"
	"strconv"
)

// A Filter is a query that only selects, filters, sorts and limits the rows of
// one table, and has a condition that a column equals one of its arguments.
// Its rows for several values are those for each, together.
type Filter struct {
	// Column is the text of the column. Start and End are the offsets of the whole condition.
	Column     string
	Start, End int
	// LimitStart is the offset of LIMIT, or else the length of Body.
	LimitStart int
	// Limit is the number after LIMIT. If that is a placeholder, LimitArg is its argument, and otherwise -1.
	Limit    int64
	LimitArg int
	// Sorted reports an ORDER BY. SortColumn is the text of its first term, if that is sure to be a column.
	Sorted     bool
	SortColumn string
	// Bare reports that it has only columns in its select list, no other condition and no ORDER BY.
	Bare bool
}

// ParseFilter returns the filter that a read is for an argument, or nil.
// Literals count as arguments, after the placeholders'.
func ParseFilter(syntax Syntax, s *Statement, arg int) *Filter {
	at := s.onlyPlaceOf(arg)
	if s.ListEnd == 0 || at < 0 {
		return nil
	}
	p, clauses := parser{syntax: syntax, params: s.Params}, span(readTokens(syntax, s.Body)).splitBefore(clauseWords...)
	if len(clauses) < 3 || !clauses[2].starts("where") || !clauses[0].onlyCalculates() {
		return nil
	}
	if table, rest := p.parseTable(clauses[1][1:]); table.Name.Text == "" || len(rest) > 0 {
		return nil
	}
	f := &Filter{LimitStart: len(s.Body), LimitArg: -1}
	conditions := clauses[2][1:].conjuncts()
	if !slices.ContainsFunc(conditions, func(c span) bool { return f.takeCondition(p, s, c, at) }) {
		return nil
	}
	rest := clauses[3:]
	if f.Sorted = len(rest) > 0 && rest[0].starts("order", "by") && rest[0].onlyCalculates(); f.Sorted {
		f.takeOrder(p, s, clauses[0][1:], rest[0][2:])
		rest = rest[1:]
	}
	if len(rest) > 1 || len(rest) == 1 && !f.takeLimit(p, s, rest[0]) {
		return nil
	}
	f.Bare = len(conditions) == 1 && !f.Sorted && !slices.ContainsFunc(clauses[0][1:].split(","), func(tokens span) bool {
		item := p.parseItem(tokens)
		return !item.Star && item.Name.Text == ""
	})
	return f
}

// onlyPlaceOf returns the offset of an argument's one placeholder or literal, or -1.
func (s *Statement) onlyPlaceOf(arg int) int {
	if arg >= s.NumArgs {
		return s.Literals[arg-s.NumArgs].Start
	}
	at := -1
	for _, p := range s.Params {
		if p.Arg == arg && at >= 0 {
			return -1
		} else if p.Arg == arg {
			at = p.Start
		}
	}
	return at
}

// onlyCalculates reports a clause whose value for a row depends on no other row, and on no argument.
func (s span) onlyCalculates() bool {
	return !slices.ContainsFunc(s, func(t token) bool { return t.kind == tokenParam || t.is("(", "distinct", "distinctrow") })
}

// conjuncts returns the parts that AND joins, or nil if something binds less tightly, or has an AND of its own.
func (s span) conjuncts() []span {
	s = s.unwrap()
	if len(s.splitBefore("or", "xor", "|", "between", "case", ":=")) > 1 || s.starts("case") {
		return nil
	}
	return s.split("and")
}

// takeCondition takes "column = value" or "column IN (value)", if the value is at the given offset.
func (f *Filter) takeCondition(p parser, s *Statement, c span, at int) bool {
	c = c.unwrap()
	var column span
	switch n := len(c); {
	case n >= 3 && c[n-1].start == at && c[n-2].is("="):
		column = c[:n-2]
	case n >= 5 && c[n-2].start == at && c[n-4].is("in") && c[n-3].is("(") && c[n-1].is(")"):
		column = c[:n-4]
	default:
		return false
	}
	if _, ok := p.parseColumn(column); !ok {
		return false
	}
	f.Column, f.Start, f.End = s.Body[c[0].start:column.last().end()], c[0].start, c.last().end()
	return true
}

func (f *Filter) takeOrder(p parser, s *Statement, list, order span) {
	first := order.split(",")[0]
	if first.last().is("asc", "desc") {
		first = first[:len(first)-1]
	}
	// An alias would come before the column of its name.
	if _, ok := p.parseColumn(first); ok && !slices.ContainsFunc(list.split(","), func(tokens span) bool {
		item := p.parseItem(tokens)
		return item.Alias.Text != "" || !item.Star && item.Name.Text == ""
	}) {
		f.SortColumn = s.Body[first[0].start:first.last().end()]
	}
}

func (f *Filter) takeLimit(p parser, s *Statement, c span) bool {
	if len(c) != 2 || !c.starts("limit") {
		return false
	}
	f.LimitStart = c[0].start
	if f.LimitArg = p.argOf(c[1:]); f.LimitArg >= 0 {
		return f.LimitArg == s.NumArgs-1 && s.onlyPlaceOf(f.LimitArg) >= 0
	}
	var err error
	f.Limit, err = strconv.ParseInt(c[1].text, 10, 64)
	return err == nil && f.Limit > 0
}
