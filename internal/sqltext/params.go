package sqltext

import (
	"database/sql/driver"
	"slices"
	"strconv"
	"strings"
)

// A Param is one placeholder.
type Param struct {
	Start, End int // offsets in Body
	Arg        int // the argument that it takes, from 0
	// Compared reports that it is one whole side of a comparison with
	// something that is not a constant, as in "id = $1".
	Compared bool
}

func (s *Statement) findParams(syntax Syntax, tokens []token) {
	var (
		params []Param
		names  []string
		count  int
		mark   byte
	)
	for i, t := range tokens {
		if t.kind != tokenParam {
			continue
		}
		if mark != 0 && mark != t.text[0] {
			return // SQLite's drivers differ on mixed styles
		}
		mark = t.text[0]
		label := t.text[1:]
		number, err := strconv.ParseUint(label, 10, 16)
		arg := int(number) - 1
		switch {
		case t.text == "?":
			arg = count
		case err != nil && label != "" && isLetter(label[0]) && mark != '#':
			if arg = slices.Index(names, label); arg < 0 {
				arg = len(names)
				names = append(names, label)
			}
		case err != nil, label[0] == '0':
			return
		case syntax == SQLite && mark != '?' && (mark != '$' || arg > count):
			return // one driver binds $2 by its number, another by its place
		}
		count = max(count, arg+1)
		params = append(params, Param{Start: t.start, End: t.end(), Arg: arg, Compared: isCompared(tokens, i)})
	}
	if names != nil && slices.ContainsFunc(params, func(p Param) bool { return isDigit(s.Body[p.Start+1]) }) {
		return
	}
	s.Params, s.NumArgs, s.argNames = params, count, names
}

func isCompared(tokens []token, i int) bool {
	at := func(i int) token {
		if i < 0 || i >= len(tokens) {
			return token{}
		}
		return tokens[i]
	}
	comparison := func(t token) bool { return t.is("=", "<", "<=", ">", ">=") }
	name := func(t token) bool {
		return (t.kind == tokenWord || t.kind == tokenQuoted) && !t.is("true", "false", "null")
	}
	before, after := i-1, i+1
	if at(after).is("::") && name(at(after+1)) {
		after += 2
	}
	if at(before).is("(") && at(after).is(")") && at(before-1).is("in") {
		return name(at(before - 2))
	}
	if comparison(at(before)) {
		return (name(at(before-1)) || at(before-1).is(")")) && at(after).kind != tokenOperator && !at(after).is("[", ".")
	}
	return at(before).is("where", "on", "and", "or", "(") && comparison(at(after)) && name(at(after+1))
}

func byArguments(tokens span) bool {
	for i, t := range tokens[1:] {
		equated := tokens[i].is("=") || tokens[i+2:].starts("=") || i > 0 && tokens[i-1].is("in")
		if t.kind == tokenParam && !equated || equated && (t.kind == tokenNumber || t.kind == tokenString) {
			return false
		}
	}
	return true
}

// Bind returns args in the order that Params count them. It reports false
// unless they fit the placeholders exactly.
func (s *Statement) Bind(args []driver.NamedValue) ([]driver.NamedValue, bool) {
	if s.Params == nil || len(args) != s.NumArgs {
		return nil, false
	}
	if s.argNames == nil {
		return args, !slices.ContainsFunc(args, func(a driver.NamedValue) bool { return a.Name != "" })
	}
	ordered := make([]driver.NamedValue, len(args))
	for i, name := range s.argNames {
		j := slices.IndexFunc(args, func(a driver.NamedValue) bool { return a.Name == name })
		if j < 0 {
			return nil, false
		}
		ordered[i] = args[j]
	}
	return ordered, true
}

// Rewrite returns Body from the given offset on, with each placeholder
// replaced by what replace returns for its argument.
func (s *Statement) Rewrite(from int, replace func(arg int) string) string {
	return s.RewritePart(from, len(s.Body), replace)
}

// RewritePart is Rewrite up to an offset.
func (s *Statement) RewritePart(from, to int, replace func(arg int) string) string {
	var b strings.Builder
	for _, p := range s.Params {
		if p.Start >= from && p.Start < to {
			b.WriteString(s.Body[from:p.Start])
			b.WriteString(replace(p.Arg))
			from = p.End
		}
	}
	b.WriteString(s.Body[from:to])
	return b.String()
}

// Spread returns an argument for each placeholder of a text in which each is
// followed by the number of a parameter, as in "? /*2*/". That is how a
// compiled finder repeats one on MySQL. For any other text it returns args.
func Spread[T any](text string, args []T) []T {
	var (
		spread []T
		used   int
	)
	l := lexer{syntax: MySQL, src: text}
	for t := l.next(); t.kind != tokenEnd && t.kind != tokenInvalid; t = l.next() {
		if t.kind != tokenParam {
			continue
		}
		rest, marked := strings.CutPrefix(text[t.end():], " /*")
		label, _, _ := strings.Cut(rest, "*/")
		n, err := strconv.Atoi(label)
		if !marked || err != nil || n < 1 || n > len(args) {
			return args
		}
		spread, used = append(spread, args[n-1]), max(used, n)
	}
	if used != len(args) {
		return args
	}
	return spread
}
