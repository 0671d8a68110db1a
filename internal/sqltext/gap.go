package sqltext

import (
	"math"
	"slices"
)

// A Gap is where texts of one length differ: in a whole number, or inside a
// plain string. Texts that fit it agree on [Glance.OnlyRows]. The zero Gap has no room.
type Gap struct {
	start, end uint16
	quoted     bool
}

// GapBetween returns the zero Gap unless b would fit one in a.
func GapBetween(a, b string) Gap {
	if len(a) != len(b) || len(a) > math.MaxUint16 || a == b {
		return Gap{}
	}
	at := 0
	for a[at] == b[at] {
		at++
	}
	for _, quoted := range [...]bool{false, true} {
		start, end := at, at
		for start > 0 && fills(a[start-1], quoted) {
			start--
		}
		for end < len(a) && fills(a[end], quoted) {
			end++
		}
		if g := (Gap{uint16(start), uint16(end), quoted}); g.isWhole(a) && g.Fits(a, b) {
			return g
		}
	}
	return Gap{}
}

func (g Gap) isWhole(text string) bool {
	switch {
	case g.start == 0:
		return false
	case g.quoted:
		return text[g.start-1] == '\'' && int(g.end) < len(text) && text[g.end] == '\''
	default:
		return precedesNumber(text[g.start-1])
	}
}

// Fits reports whether text is example with other characters in the gap.
func (g Gap) Fits(example, text string) bool {
	if g.end == 0 || len(text) != len(example) {
		return false
	}
	for i := g.start; i < g.end; i++ {
		if !fills(text[i], g.quoted) {
			return false
		}
	}
	return text[:g.start] == example[:g.start] && text[g.end:] == example[g.end:]
}

// fills allows nothing that could end a string, a comment or a statement, or spell set_config.
func fills(c byte, quoted bool) bool {
	return c-'0' < 10 || quoted && (c|0x20-'a' < 26 || c == '-' || c == '.' || c == '@' || c == ' ')
}

// Tolerates reports whether every text that fits a gap in s's text has the same names as s.
func (s *Statement) Tolerates(g Gap) bool {
	start, end := int(g.start), int(g.end)
	if g.quoted {
		start, end = start-1, end+1
	}
	return g == Gap{} || slices.ContainsFunc(s.Literals, func(l Literal) bool { return l.Start == start && l.End == end })
}
