// Package sqltext splits SQL into tokens and says what a statement is. It
// looks for what could make a statement more than a read, outlines the
// simplest queries, and assumes the worst of text that it cannot follow.
package sqltext

import (
	"regexp"
	"strings"
)

// Syntax selects a database's lexical rules.
type Syntax uint8

// The supported syntaxes.
const (
	Postgres Syntax = iota
	SQLite
	MySQL
)

type tokenKind uint8

const (
	tokenEnd      tokenKind = iota
	tokenInvalid            // unterminated, or read differently by different servers
	tokenWord               // keyword or bare identifier
	tokenQuoted             // quoted identifier
	tokenString             // string literal
	tokenNumber             // numeric literal
	tokenParam              // placeholder
	tokenOperator           // run of operator characters, or ::
	tokenPunct              // any other single byte
)

type token struct {
	kind  tokenKind
	start int
	text  string
}

func (t token) end() int { return t.start + len(t.text) }

// is reports whether t is one of the given lower-case keywords or marks.
func (t token) is(words ...string) bool {
	return (t.kind == tokenWord || t.kind == tokenPunct || t.kind == tokenOperator) && isAmong(t.text, words...)
}

// isAmong reports whether text is one of the given lower-case words, in any case.
func isAmong(text string, words ...string) bool {
	for _, w := range words {
		// Equal lengths keep Unicode folding, which SQL lacks, out of it.
		if len(w) == len(text) && strings.EqualFold(w, text) {
			return true
		}
	}
	return false
}

// A lexer yields tokens without allocating. It skips space and comments.
type lexer struct {
	syntax Syntax
	src    string
	pos    int
}

func (l *lexer) next() token {
	if !l.skipSpace() {
		return token{kind: tokenInvalid, start: l.pos}
	}
	start := l.pos
	if start == len(l.src) {
		return token{kind: tokenEnd, start: start}
	}
	kind := l.scan()
	t := token{kind: kind, start: start, text: l.src[start:l.pos]}
	if kind == tokenWord && t.text[0]|0x20 == 'e' && endsInNumber(strings.TrimSuffix(l.src[:start], ".")) && wordAfterExponent.MatchString(t.text) {
		t.kind = tokenInvalid
	}
	return t
}

// wordAfterExponent is the end of a number and then another word, as in "1.e0for share".
var wordAfterExponent = regexp.MustCompile(`^[eE]\d+\D`)

// endsInNumber reports digits that are not the end of a word.
func endsInNumber(text string) bool {
	rest := strings.TrimRight(text, "0123456789")
	return len(rest) < len(text) && (rest == "" || !isWordPart(rest[len(rest)-1]))
}

func (l *lexer) at(prefix string) bool { return strings.HasPrefix(l.src[l.pos:], prefix) }

func (l *lexer) skipWhile(match func(byte) bool) {
	for l.pos < len(l.src) && match(l.src[l.pos]) {
		l.pos++
	}
}

const byteOrderMark = "\uFEFF"

// skipSpace reports false if a comment never ends, or is none to the server.
func (l *lexer) skipSpace() bool {
	for {
		l.skipWhile(isSpace)
		switch {
		case l.syntax == MySQL && l.atMySQLCode():
			return false
		case l.syntax != MySQL && l.at("--"), l.syntax == MySQL && l.atMySQLComment():
			// A carriage return ends the comment only in PostgreSQL.
			l.skipWhile(func(c byte) bool { return c != '\n' && (c != '\r' || l.syntax != Postgres) })
		case l.syntax == SQLite && l.at(byteOrderMark):
			l.pos += len(byteOrderMark)
		case l.at("/*"):
			if !l.skipComment() {
				return false
			}
		default:
			return true
		}
	}
}

func (l *lexer) skipComment() bool {
	l.pos += len("/*")
	for depth := 1; depth > 0; {
		switch {
		case l.pos == len(l.src):
			return false
		case l.at("*/"):
			depth--
			l.pos += 2
		case l.syntax == Postgres && l.at("/*"):
			depth++
			l.pos += 2
		default:
			l.pos++
		}
	}
	return true
}

func (l *lexer) scan() tokenKind {
	switch c := l.src[l.pos]; {
	case l.syntax == MySQL:
		return l.scanMySQL(c)
	case c == '"':
		return l.scanQuoted('"', tokenQuoted)
	case isDigit(c):
		// Letters start a new token: older servers read "1for update" so.
		l.skipWhile(isDigit)
		return tokenNumber
	case l.syntax == Postgres:
		return l.scanPostgres(c)
	default:
		return l.scanSQLite(c)
	}
}

func (l *lexer) scanPostgres(c byte) tokenKind {
	switch {
	case c == '\'':
		return l.scanPostgresString(false)
	case l.at("E'"), l.at("e'"):
		l.pos++
		return l.scanPostgresString(true)
	case l.at(`U&"`), l.at(`u&"`):
		return tokenInvalid // escapes could spell any name
	case c == '$':
		return l.scanDollar()
	case l.at("::"):
		l.pos += 2
		return tokenOperator
	case isOperator(c):
		l.skipWhile(func(c byte) bool { return isOperator(c) && !l.at("--") && !l.at("/*") })
		return tokenOperator
	default:
		return l.scanWordOrPunct(c)
	}
}

// scanPostgresString reads a literal. Outside E'…', whether a backslash
// escapes a quote depends on a server setting, so such text is invalid.
func (l *lexer) scanPostgresString(escapes bool) tokenKind {
	for l.pos++; l.pos < len(l.src); l.pos++ {
		switch {
		case l.at(`\'`) && !escapes:
			return tokenInvalid
		case l.at(`\'`), l.at(`\\`), l.at("''"):
			l.pos++
		case l.at("'"):
			l.pos++
			return tokenString
		}
	}
	return tokenInvalid
}

// scanDollar reads $1 or $tag$…$tag$.
func (l *lexer) scanDollar() tokenKind {
	start := l.pos
	l.pos++
	if l.skipWhile(isDigit); l.pos > start+1 {
		return tokenParam
	}
	l.skipWhile(func(c byte) bool { return isLetter(c) || isDigit(c) })
	if !l.at("$") {
		return tokenInvalid
	}
	l.pos++
	tag := l.src[start:l.pos]
	n := strings.Index(l.src[l.pos:], tag)
	if n < 0 {
		return tokenInvalid
	}
	l.pos += n + len(tag)
	return tokenString
}

func (l *lexer) scanSQLite(c byte) tokenKind {
	switch c {
	case '\'':
		return l.scanQuoted('\'', tokenString)
	case '`':
		return l.scanQuoted('`', tokenQuoted)
	case '[':
		return l.scanQuoted(']', tokenQuoted)
	case '?':
		l.pos++
		l.skipWhile(isDigit)
		return tokenParam
	case ':', '@', '$', '#':
		l.pos++
		if l.skipWhile(isWordPart); l.at("(") || l.at("::") {
			return tokenInvalid // a Tcl variable, which swallows quotes
		}
		return tokenParam
	default:
		return l.scanWordOrPunct(c)
	}
}

// scanQuoted reads up to the closing mark, which doubling escapes.
func (l *lexer) scanQuoted(closing byte, kind tokenKind) tokenKind {
	for {
		n := strings.IndexByte(l.src[l.pos+1:], closing)
		if n < 0 {
			return tokenInvalid
		}
		l.pos += n + 2
		if closing == ']' || l.pos == len(l.src) || l.src[l.pos] != closing {
			return kind
		}
	}
}

func (l *lexer) scanWordOrPunct(c byte) tokenKind {
	if isLetter(c) {
		l.skipWhile(isWordPart)
		return tokenWord
	}
	l.pos++
	return tokenPunct
}

func isSpace(c byte) bool    { return c == ' ' || '\t' <= c && c <= '\r' }
func isDigit(c byte) bool    { return '0' <= c && c <= '9' }
func isLetter(c byte) bool   { return 'a' <= c|0x20 && c|0x20 <= 'z' || c == '_' || c >= 0x80 }
func isWordPart(c byte) bool { return isLetter(c) || isDigit(c) || c == '$' }
func isOperator(c byte) bool { return strings.IndexByte("+-*/<>=~!@#%^&|`?", c) >= 0 }
