package sqltext

import "slices"

// A Condition says that columns equal an argument, another column, or a row of a subquery.
type Condition struct {
	// Left has several columns only beside a subquery.
	Left []Column

	// Arg is the argument, if there is neither Right nor Sub.
	Arg   int
	Right *Column
	Sub   *Select
	// Scalar reports "= (SELECT …)", which must not find several rows.
	Scalar bool
}

// maxParens bounds recursion.
const maxParens = 32

// parseConditions adds those that tokens join with AND. If they say anything
// else, the outline is not complete.
func (p parser) parseConditions(s *Select, tokens span) {
	pending := []span{tokens}
	for steps := 0; len(pending) > 0; steps++ {
		next := pending[0].unwrap()
		pending = pending[1:]
		if parts := next.split("and"); len(parts) > 1 && steps < maxParens {
			pending = append(pending, parts...)
		} else if !p.parseCondition(s, next) {
			s.Complete = false
			return
		}
	}
}

func (p parser) parseCondition(s *Select, tokens span) bool {
	sides, in := tokens.split("="), false
	if len(sides) == 1 {
		sides, in = tokens.split("in"), true
	}
	if len(sides) != 2 || in && !sides[1].starts("(") {
		return false
	}
	left, right := sides[0].row(), sides[1].unwrap()
	if right.starts("select") {
		// Doubled parentheses would make IN's subquery a single value.
		return len(right) == len(sides[1])-2 && p.parseSubquery(s, left, right, !in)
	}
	values := sides[1].row()
	if len(left) != len(values) || in && (len(left) > 1 || len(right) != 1 || right[0].kind != tokenParam) {
		return false
	}
	for i := range left {
		if !p.parseEquality(s, left[i], values[i]) && (in || !p.parseEquality(s, values[i], left[i])) {
			return false
		}
	}
	return true
}

func (p parser) parseEquality(s *Select, left, right span) bool {
	column, ok := p.parseColumn(left)
	if !ok {
		return false
	}
	c := Condition{Left: []Column{column}}
	if other, ok := p.parseColumn(right); ok {
		c.Right = &other
	} else if c.Arg = p.argOf(right.unwrap()); c.Arg < 0 {
		return false
	}
	s.Conditions = append(s.Conditions, c)
	return true
}

// argOf returns the argument of a lone placeholder, or -1.
func (p parser) argOf(tokens span) int {
	i := slices.IndexFunc(p.params, func(param Param) bool { return len(tokens) == 1 && param.Start == tokens[0].start })
	if i < 0 {
		return -1
	}
	return p.params[i].Arg
}

func (p parser) parseSubquery(s *Select, left []span, query span, scalar bool) bool {
	if p.nested {
		return false
	}
	p.nested = true
	c := Condition{Sub: p.parseSelect(query), Scalar: scalar}
	for _, tokens := range left {
		column, ok := p.parseColumn(tokens)
		if !ok {
			return false
		}
		c.Left = append(c.Left, column)
	}
	s.Conditions = append(s.Conditions, c)
	return c.Sub != nil && c.Sub.Complete
}
