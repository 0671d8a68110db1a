package sqltext

import (
	"database/sql/driver"
	"math"
	"slices"
	"strconv"
	"strings"
)

// maxLiterals is the most that one statement is followed by.
const maxLiterals = 16

// A Literal is a value in the text that may be a loop's key: a whole number
// or a plain string that a condition says something is equal to.
type Literal struct {
	Start, End int // offsets in Body
	Value      driver.Value
}

func findLiterals(syntax Syntax, tokens span) (literals []Literal) {
	// The others name a column by its text, and so by any literal in it.
	if syntax != Postgres && slices.ContainsFunc(tokens[1:], func(t token) bool { return t.is("select") }) {
		return nil
	}
	inCondition := []bool{false} // by depth
	pastList := false
	for i, t := range tokens {
		pastList = pastList || t.is("from") && len(inCondition) == 1 && !tokens[i-1].is("distinct")
		switch top := len(inCondition) - 1; {
		case t.is("("):
			inCondition = append(inCondition, inCondition[top])
		case t.is(")"):
			inCondition = inCondition[:top]
		case t.is("where", "on"):
			inCondition[top] = pastList
		case t.is(clauseWords...):
			inCondition[top] = false
		case inCondition[top] && standsAlone(tokens, i):
			if v, ok := literalValue(t); ok {
				literals = append(literals, Literal{Start: t.start, End: t.end(), Value: v})
			}
		}
	}
	if len(literals) > maxLiterals {
		return nil
	}
	return literals
}

// standsAlone reports a token that is all of what follows "x =", or all of an IN list.
func standsAlone(tokens span, i int) bool {
	if i < 3 || !isCompared(tokens, i) {
		return false
	}
	// An index on the value of "(n = 30)" serves that number alone.
	if after := tokens[min(i+2, len(tokens)):]; len(after) > 0 && tokens[i+1].is(")") && !endsCondition(after[0]) && !after[0].is(")") {
		return false
	}
	if i+1 == len(tokens) || tokens[i+1].is(")") {
		return tokens[i-1].is("=") || tokens[i-2].is("in")
	}
	next := tokens[i+1]
	return tokens[i-1].is("=") && next.start > tokens[i].end() && endsCondition(next)
}

func endsCondition(t token) bool {
	return t.is(clauseWords...) || t.is("and", "or", "join", "inner", "left")
}

// postgresType is the cast that gives a placeholder the literal's type. A
// string takes its type from its place, as a placeholder does.
func (l Literal) postgresType() string {
	switch n, number := l.Value.(int64); {
	case !number:
		return ""
	case n <= math.MaxInt32:
		return "::integer"
	default:
		return "::bigint"
	}
}

// literalValue takes only what a driver sends back as the database would have read it.
func literalValue(t token) (driver.Value, bool) {
	switch {
	case t.kind == tokenNumber:
		n, err := strconv.ParseInt(t.text, 10, 64)
		return n, err == nil
	case t.kind == tokenString && t.text[0] == '\'' && !strings.Contains(t.text, `\`):
		return unquote(t.text), true
	default:
		return nil, false
	}
}

// Template returns a text that is equal for statements that differ only in
// the values of their Literals. It is no SQL.
func (s *Statement) Template() string {
	var b strings.Builder
	from := 0
	for _, l := range s.Literals {
		b.WriteString(s.Body[from:l.Start])
		b.WriteByte(0)
		b.WriteString(l.postgresType())
		b.WriteByte(0)
		from = l.End
	}
	return b.String() + s.Body[from:]
}

// Parameterize returns Body with placeholders in place of some of its
// Literals, given by index. They take the arguments after its own, in that order.
func (s *Statement) Parameterize(syntax Syntax, literals []int) *Statement {
	type edit struct {
		start, end int
		text       string
		arg        int
	}
	mark := func(arg int) string {
		return map[Syntax]string{Postgres: "$" + strconv.Itoa(arg+1), SQLite: "?" + strconv.Itoa(arg+1), MySQL: "?"}[syntax]
	}
	var edits []edit
	for _, p := range s.Params {
		edits = append(edits, edit{p.Start, p.End, mark(p.Arg), p.Arg})
	}
	for n, i := range literals {
		l := s.Literals[i]
		e := edit{l.Start, l.End, " " + mark(s.NumArgs+n), s.NumArgs + n}
		if _, number := l.Value.(int64); syntax == Postgres {
			e.text += l.postgresType()
		} else if number && syntax == MySQL {
			e.text = " CAST(? AS SIGNED)"
		}
		edits = append(edits, e)
	}
	slices.SortFunc(edits, func(a, b edit) int { return b.start - a.start })
	text := s.Body
	for _, e := range edits {
		text = text[:e.start] + e.text + text[e.end:]
	}
	changed := Analyze(syntax, text)
	for i := range changed.Params {
		changed.Params[i].Arg = edits[len(edits)-1-i].arg // MySQL's have no numbers
	}
	return changed
}
