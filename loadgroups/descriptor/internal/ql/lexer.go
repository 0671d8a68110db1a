package ql

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

type tokenKind uint8

const (
	tokenEnd tokenKind = iota
	tokenWord
	tokenString
	tokenNumber
	tokenParam
	tokenMark
)

type token struct {
	kind tokenKind
	at   int
	text string
}

// is reports whether t is one of the given upper-case keywords or marks.
func (t token) is(words ...string) bool {
	for _, w := range words {
		// Equal lengths keep Unicode folding out of keywords.
		if len(w) == len(t.text) && strings.EqualFold(w, t.text) {
			return true
		}
	}
	return false
}

func (t token) String() string {
	if t.kind == tokenEnd {
		return "the end of the query"
	}
	return strconv.Quote(t.text)
}

// patterns are tried in order, each only on a character that it can start with.
var patterns = []struct {
	kind   tokenKind
	starts string // empty for any
	*regexp.Regexp
}{
	{tokenString, "'", regexp.MustCompile(`^(?:'[^'\x00]*')+`)},
	{tokenNumber, ".0123456789", regexp.MustCompile(`^(?i:0x[0-9a-f]+l?|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?[lfd]?)`)},
	{tokenParam, "?", regexp.MustCompile(`^\?\d*`)},
	{tokenMark, "<>!-+*/=(),.", regexp.MustCompile(`^(?:<>|<=|>=|!=|[-+*/=<>(),.])`)},
	{tokenWord, "", regexp.MustCompile(`^[\pL_$][\pL\pM\pN_$]*`)},
}

func checkLength(query string) {
	if len(query) > maxQueryBytes {
		fail(0, "the query is longer than %d KiB", maxQueryBytes>>10)
	}
}

// tokenize returns the tokens of a query, the last of which is tokenEnd.
func tokenize(text string) []token {
	checkLength(text)
	var tokens []token
	for rest := text; ; {
		rest = strings.TrimLeftFunc(rest, unicode.IsSpace)
		t := scan(rest, len(text)-len(rest))
		if tokens = append(tokens, t); t.kind == tokenEnd {
			return tokens
		}
		rest = rest[len(t.text):]
	}
}

func scan(rest string, at int) token {
	r, _ := utf8.DecodeRuneInString(rest)
	for _, p := range patterns {
		if p.starts != "" && !strings.ContainsRune(p.starts, r) {
			continue
		}
		if text := p.FindString(rest); text != "" {
			return token{kind: p.kind, at: at, text: text}
		}
	}
	switch {
	case r == '\'':
		fail(at, "a string has no closing quote")
	case strings.ContainsRune(`"‘’“”`, r):
		fail(at, "unexpected %q; strings take 'plain single quotes'", r)
	case rest != "":
		fail(at, "unexpected %q", r)
	}
	return token{kind: tokenEnd, at: at}
}

// numberSQL respells a number in Java's syntax.
func numberSQL(t token) string {
	text := strings.ToLower(t.text)
	if n, err := strconv.ParseUint(strings.TrimSuffix(text, "l"), 0, 64); err == nil {
		return strconv.FormatUint(n, 10)
	}
	if !strings.ContainsAny(text, ".efd") || strings.ContainsAny(text, "xl") {
		fail(t.at, "%s is not a number that Java allows", t.text)
	}
	if text = strings.TrimRight(text, "fd"); !strings.ContainsAny(text, ".e") {
		text += ".0" // or it would divide as an integer
	}
	return text
}
