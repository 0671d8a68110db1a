package sqltext

import "slices"

// A span is a run of tokens.
type span []token

func (s span) starts(words ...string) bool {
	for i, word := range words {
		if i >= len(s) || !s[i].is(word) {
			return false
		}
	}
	return true
}

func (s span) last() token {
	if len(s) == 0 {
		return token{}
	}
	return s[len(s)-1]
}

// follows reports whether word comes next after t.
func (s span) follows(t token, word string) bool {
	return s[slices.Index(s, t)+1:].starts(word)
}

// closing returns the index of the parenthesis that closes the first token.
func (s span) closing() int {
	depth := 0
	for i, t := range s {
		if depth += nesting(t); depth == 0 {
			return i
		}
	}
	return len(s) - 1
}

// unwrap removes parentheses that enclose the whole span.
func (s span) unwrap() span {
	for range maxParens {
		if len(s) < 2 || !s.starts("(") || !s.last().is(")") || s.closing() != len(s)-1 {
			break
		}
		s = s[1 : len(s)-1]
	}
	return s
}

// row returns the parts of (a, b), or else the span itself.
func (s span) row() []span {
	if inner := s.unwrap(); len(inner) == len(s)-2 {
		return inner.split(",")
	}
	return []span{s}
}

// continues reports a word that is a name, or part of IS DISTINCT FROM or WITHIN GROUP.
func (s span) continues(i int) bool {
	switch prev := s[i-1]; {
	case s[i].kind != tokenWord:
		return false
	case prev.is("."):
		return i < 2 || s[i-2].kind != tokenNumber // a number may end in a dot
	case i > 1 && s[i-2].is(".", "as"): // the word before is a name itself
		return false
	case s[i].is("offset", "window"): // not every database reserves these
		return prev.is("as", "distinct", "by", ",", "select", "where", "on", "and", "or", "not") || prev.kind == tokenOperator && !prev.is("*")
	default:
		return prev.is("as", "distinct") || s[i-1:].starts("within", "group", "(")
	}
}

// splitBefore starts a new part at each of the words that stands outside
// brackets, and does not continue what is before it.
func (s span) splitBefore(words ...string) []span {
	var (
		parts        []span
		start, depth int
	)
	for i, t := range s {
		if i > 0 && depth == 0 && t.is(words...) && !s.continues(i) {
			parts, start = append(parts, s[start:i]), i
		}
		if depth += nesting(t); t.is("[") {
			depth++
		} else if t.is("]") {
			depth--
		}
	}
	return append(parts, s[start:])
}

// split is splitBefore without the separators.
func (s span) split(separator string) []span {
	parts := s.splitBefore(separator)
	for i := 1; i < len(parts); i++ {
		parts[i] = parts[i][1:]
	}
	return parts
}
