package cmpdebug

import (
	"path"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"
)

// number writes n with commas.
func number(n int64) string {
	digits, negative := strings.CutPrefix(strconv.FormatInt(n, 10), "-")
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	if negative {
		return "−" + digits
	}
	return digits
}

// count writes n and a noun that agrees with it.
func count(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return number(n) + " " + noun
}

// share writes part as a percentage of whole. Only none is 0%, and only all is 100%.
func share(part, whole int64) string {
	switch {
	case part <= 0 || whole <= 0:
		return "0%"
	case part >= whole:
		return "100%"
	default:
		return strconv.Itoa(min(max(int(100*float64(part)/float64(whole)+0.5), 1), 99)) + "%"
	}
}

// shortPath returns a file's name with its folder's.
func shortPath(file string) string {
	return path.Join(path.Base(path.Dir(file)), path.Base(file))
}

// The characters that are kept from each end of a long statement.
const headLength, tailLength = 48, 130

var from = regexp.MustCompile(`(?i) FROM `)

// abridge shortens a long statement, and returns "" for a short one. The
// columns go first, as it is the tables and conditions that tell lookups apart.
func abridge(sql string) string {
	const gap = " … "
	if utf8.RuneCountInString(sql) <= headLength+tailLength+20 {
		return ""
	}
	head := string([]rune(sql)[:headLength])
	if space := strings.LastIndexByte(head, ' '); space > 0 {
		head = head[:space]
	}
	rest := sql[len(head):]
	if at := from.FindStringIndex(rest); at != nil && at[0] > 0 {
		head, rest = head+gap, rest[at[0]+1:]
	}
	if r := []rune(rest); len(r) > tailLength {
		start, end := string(r[:tailLength/3]), string(r[len(r)-2*tailLength/3:])
		if space := strings.LastIndexByte(start, ' '); space > 0 {
			start = start[:space]
		}
		rest = start + gap + end[strings.IndexByte(end, ' ')+1:]
	}
	return head + rest
}

// A word is a piece of a statement. The template escapes it like any other text.
type word struct {
	Text  string
	Class string // "" for plain text
}

var notable = regexp.MustCompile(`"[^"]*"|` + "`[^`]*`" + `|(\$\d+|\?\d*)|(?i)\b(select|distinct|from|where|and|or|not|in|is|null|as|on|` +
	`left|right|inner|outer|cross|join|using|group|order|by|having|limit|offset|asc|desc|union|all|with|exists|` +
	`case|when|then|else|end|between|like|for|update|share)\b`)

// words splits a statement at its keywords and parameters.
func words(sql string) (all []word) {
	done := 0
	for _, m := range notable.FindAllStringSubmatchIndex(sql, -1) {
		var class string
		switch {
		case m[2] >= 0:
			class = "arg"
		case m[4] >= 0:
			class = "kw"
		default: // a quoted name
			continue
		}
		all = append(all, word{Text: sql[done:m[0]]}, word{sql[m[0]:m[1]], class})
		done = m[1]
	}
	return append(all, word{Text: sql[done:]})
}
