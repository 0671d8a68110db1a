package sqltext

import (
	"math"
	"slices"
	"strings"
)

// maxGaps is how many places two texts may differ in.
const maxGaps = 4

// Gaps are where texts of one length differ from an example: in whole numbers, or
// inside plain strings. Texts that fit them agree on [Glance.OnlyRows].
type Gaps struct {
	used uint8
	all  [maxGaps]gap // in order
}

type gap struct {
	start, end uint16
	quoted     bool
}

// Fit reports whether text is example, with other characters in the gaps at most.
func (gs *Gaps) Fit(example, text string) bool {
	if gs.used == 0 { // the usual case, which is inlined
		return text == example
	}
	return gs.fit(example, text)
}

func (gs *Gaps) fit(example, text string) bool {
	if len(text) != len(example) {
		return false
	}
	from := 0
	for _, g := range gs.all[:gs.used] {
		if !g.takes(text) || text[from:g.start] != example[from:g.start] {
			return false
		}
		from = int(g.end)
	}
	return text[from:] == example[from:]
}

// Widen adds the gaps that text needs to fit. If that cannot be, it reports false and changes nothing.
func (gs *Gaps) Widen(example, text string) bool {
	if len(text) != len(example) || len(text) > math.MaxUint16 {
		return false
	}
	var wider Gaps
	for from, old := 0, gs.all[:gs.used]; ; wider.used++ {
		var g gap
		switch at := from + commonPrefix(example[from:], text[from:]); {
		case len(old) > 0 && int(old[0].start) <= at:
			g, old = old[0], old[1:]
		case at == len(text):
			*gs = wider
			return true
		default:
			g = gapAround(example, at)
		}
		// An empty gap, or one that overlaps the last, would not move on.
		if int(g.start) <= from || wider.used == maxGaps || !g.takes(text) {
			return false
		}
		wider.all[wider.used], from = g, int(g.end)
	}
}

// gapAround returns the string, or else the number, that has a place in text. It is zero if there is none.
func gapAround(text string, at int) gap {
	for _, quoted := range [...]bool{true, false} {
		start, end := at, at
		for start > 0 && fills(text[start-1], quoted) {
			start--
		}
		for end < len(text) && fills(text[end], quoted) {
			end++
		}
		switch {
		case start == 0, end == at:
		case quoted && isString(text, start, end), !quoted && precedesNumber(text[start-1]):
			return gap{uint16(start), uint16(end), quoted}
		}
	}
	return gap{}
}

// isString tells a string from the SQL between two.
func isString(text string, start, end int) bool {
	return text[start-1] == '\'' && end < len(text) && text[end] == '\'' && strings.Count(text[:start], "'")%2 == 1
}

func (g gap) takes(text string) bool {
	for i := g.start; i < g.end; i++ {
		if !fills(text[i], g.quoted) {
			return false
		}
	}
	return true
}

// fills allows nothing that could end a string, a comment or a statement, or spell set_config.
func fills(c byte, quoted bool) bool {
	return isDigit(c) || quoted && (c|0x20-'a' < 26 || c == '-' || c == '.' || c == '@' || c == ' ')
}

// Tolerates reports whether every text that fits the gaps has the same names as
// text, which does, and is the read s. Each gap must be a value, or in a comment.
func (s *Statement) Tolerates(syntax Syntax, text string, gs *Gaps) bool {
	if gs.used == 0 {
		return true
	}
	l := lexer{syntax: syntax, src: text}
	t := l.next()
	for _, g := range gs.all[:gs.used] {
		start, end := int(g.start), int(g.end)
		if g.quoted {
			start, end = start-1, end+1
		}
		for t.kind != tokenEnd && t.kind != tokenInvalid && t.end() <= start {
			t = l.next()
		}
		if t.kind == tokenInvalid || t.start < end && (t.start != start || t.end() != end || !s.isValue(syntax, t)) {
			return false
		}
	}
	return true
}

// isValue allows for SQLite, where a string can name a table.
func (s *Statement) isValue(syntax Syntax, t token) bool {
	return t.kind == tokenNumber ||
		t.kind == tokenString && (syntax != SQLite || slices.ContainsFunc(s.Literals, func(l Literal) bool { return l.Start == t.start }))
}
