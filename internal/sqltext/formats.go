package sqltext

import (
	"strings"
	"unicode"
)

// PostgreSQL turns a string into a date or a time when it parses the statement,
// by the clock and settings of that moment. A prepared statement keeps the value.

// SaysNow reports a text that PostgreSQL may take for a time near the present.
func SaysNow(text string) bool {
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return !unicode.IsLetter(r) }) {
		if isAmong(word, "now", "today", "tomorrow", "yesterday") {
			return true
		}
	}
	return false
}

func (s *Statement) findFormats(tokens []token) {
	for _, t := range tokens {
		if t.kind == tokenString {
			s.SaysNow = s.SaysNow || SaysNow(t.text)
			s.Formatted = s.Formatted || strings.ContainsAny(t.text, `0123456789\`)
		}
	}
}

// SetsFormats reports PostgreSQL text that may change how a string is read.
func SetsFormats(text string) bool {
	l := lexer{syntax: Postgres, src: text}
	for prev, t := (token{kind: tokenPunct, text: ";"}), l.next(); t.kind != tokenEnd; prev, t = t, l.next() {
		rest := l
		switch {
		case t.kind == tokenInvalid:
			return true
		case prev.is(";") && t.is("set"):
			name := rest.next()
			if name.is("local", "session") {
				name = rest.next()
			}
			if isFormat(name) {
				return true
			}
		case t.is("set_config") && rest.next().is("("):
			if name := rest.next(); name.kind != tokenString || isFormat(name) {
				return true
			}
		}
	}
	return false
}

func isFormat(name token) bool {
	return isAmong(strings.Trim(name.text, `"'`),
		"time", "timezone", "timezone_abbreviations", "datestyle", "intervalstyle", "lc_monetary", "standard_conforming_strings")
}
