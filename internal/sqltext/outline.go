package sqltext

import "slices"

func (s *Statement) outline(syntax Syntax, tokens span) {
	depth := 0
	s.Compound = slices.ContainsFunc(tokens, func(t token) bool {
		depth += nesting(t)
		return depth == 0 && t.is("union", "intersect", "except")
	})
	clauses := tokens.splitBefore(clauseWords...)
	s.Limited = slices.ContainsFunc(clauses, func(c span) bool { return c[0].is("limit", "offset", "fetch") })
	if tokens.starts("select") && !s.Compound && len(clauses) > 1 && clauses[1].starts("from") {
		s.ListStart, s.ListEnd = tokens[0].end(), clauses[0].last().end()
	}
	if syntax != MySQL {
		return
	}
	sorted := slices.ContainsFunc(clauses, func(c span) bool { return c.starts("order") })
	for i, t := range tokens {
		if t.is("select") && i < maxSelectTokens {
			s.outlineSelect(tokens[i:], sorted)
		}
	}
	s.InnerOrder = s.InnerOrder || len(tokens) > maxSelectTokens
}

// outlineSelect takes tokens that start with a SELECT, at any depth.
func (s *Statement) outlineSelect(tokens span, sorted bool) {
	depth := 0
	if end := slices.IndexFunc(tokens, func(t token) bool { depth += nesting(t); return depth < 0 }); end >= 0 {
		tokens = tokens[:end]
	}
	clauses := tokens.splitBefore(clauseWords...)
	s.InnerOrder = s.InnerOrder || !sorted && clauses[len(clauses)-1].starts("order")
	for _, item := range clauses[0].split(",") {
		aliased := len(item) > 2 && item[len(item)-2].is("as")
		s.ParamInName = s.ParamInName || !aliased && slices.ContainsFunc(item, func(t token) bool { return t.kind == tokenParam })
	}
}

func plainFrom(tokens []token) int {
	if !tokens[0].is("select") {
		return 0
	}
	from := 0
	for i, t := range tokens[1:] {
		switch prev := tokens[i]; {
		case t.is("select", "values", "distinct", "group", "having", "window", "order", "limit",
			"right", "full", "natural", "using"):
			return 0
		case t.is("(") && !prev.is("(", "=", "where", "on", "and", "or", "not", "in"):
			return 0 // it may call an aggregate
		case from == 0 && (t.kind == tokenParam || t.is("*") && prev.is("select", "all", ",")):
			return 0
		case t.is("from"):
			from = t.start
		}
	}
	return from
}
