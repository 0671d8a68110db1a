package sqltext

import "strings"

// These judge what a text does to its connection, for scopes, which use several.

// InTransactionAfter reports whether a connection with no *sql.Tx may be in a
// transaction after text, given whether it may have been before.
func InTransactionAfter(syntax Syntax, text string, before bool) bool {
	l := lexer{syntax: syntax, src: text}
	switch first, effects := l.next(), EffectsOf(syntax, text); {
	case first.is("begin", "start", "savepoint", "xa", "lock"):
		return true
	case effects.Has(Several):
		return before || holds(l, "begin", "start", "savepoint", "xa", "lock")
	case effects.Has(EndsTransaction) && first.kind == tokenWord, first.is("unlock"):
		return holds(l, "chain")
	default:
		return before
	}
}

// MayPersonalize reports text that may give its session settings or temporary
// tables that others lack. It does not look into functions.
func MayPersonalize(syntax Syntax, text string) bool {
	l := lexer{syntax: syntax, src: text}
	for !mayPersonalize(l) {
		if more, unclear := l.skipStatement(); !more {
			return unclear
		}
	}
	return true
}

func mayPersonalize(l lexer) bool {
	switch first := l.next(); {
	case first.is("set"):
		return l.syntax != Postgres || !l.next().is("local", "transaction", "constraints")
	case first.is("create", "drop", "alter"):
		return namesTemp(l)
	default:
		return first.kind == tokenInvalid ||
			first.is("reset", "use", "attach", "detach", "pragma", "call", "do", "execute", "discard", "load")
	}
}

// namesTemp reports whether the rest of a text may make something temporary. Its schema may be quoted.
func namesTemp(l lexer) bool {
	for t := l.next(); t.kind != tokenEnd; t = l.next() {
		if t.kind == tokenInvalid {
			return true
		}
		// Only SQLite takes a string for a name.
		quoted := t.kind == tokenQuoted || t.kind == tokenString && l.syntax == SQLite
		if t.is("temp", "temporary", "pg_temp") || quoted && isAmong(unquote(t.text), "temp", "pg_temp") {
			return true
		}
	}
	return false
}

// skipStatement moves past the next semicolon, and reports whether there is
// one. unclear reports text that it cannot follow.
func (l *lexer) skipStatement() (more, unclear bool) {
	if strings.IndexByte(l.src[l.pos:], ';') < 0 {
		return false, false
	}
	for t := l.next(); !t.is(";"); t = l.next() {
		if t.kind == tokenInvalid || t.kind == tokenEnd {
			return false, t.kind == tokenInvalid
		}
	}
	return true, false
}
