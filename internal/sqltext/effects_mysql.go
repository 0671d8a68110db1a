package sqltext

import "strings"

// MayCommit reports text at which MySQL may commit with no COMMIT, or begin another transaction.
func MayCommit(syntax Syntax, text string) bool {
	if syntax != MySQL {
		return false
	}
	l := lexer{syntax: syntax, src: text}
	for !mayCommit(l) {
		if more, unclear := l.skipStatement(); !more {
			return unclear
		}
	}
	return true
}

// mayCommit judges the statement that l is at the start of.
func mayCommit(l lexer) bool {
	switch first := l.next(); {
	case first.is("begin", "lock", "reset"):
		return true
	case first.is("set"):
		return holds(l, "autocommit", "password", "statement", "role")
	case first.is("create", "drop"):
		return !l.next().is("temporary")
	default:
		return leadingEffects(first, l).Has(ChangesSchema) && !first.is("do", "explain", "describe", "desc", "use")
	}
}

// SetsNextIsolation reports text that may set the level of MySQL's next
// transaction alone, which no variable shows.
func SetsNextIsolation(syntax Syntax, text string) bool {
	if syntax != MySQL {
		return false
	}
	l := lexer{syntax: syntax, src: text}
	if l.next().is("set") && l.next().is("session", "global") && !strings.ContainsAny(text, "@;") {
		return false
	}
	return MentionsIsolation(text)
}

// LooksBack reports MySQL text that asks about the statement before it.
func LooksBack(text string) bool {
	l := lexer{syntax: MySQL, src: text}
	if first := l.next(); first.is("show") {
		return holds(l, "warnings", "errors")
	} else if first.is("get") {
		return true
	}
	for t := l.next(); t.kind != tokenEnd && t.kind != tokenInvalid; t = l.next() {
		if t.is("found_rows", "row_count", "warning_count", "error_count") {
			return true
		}
	}
	return false
}

// MentionsIsolation reports text that may set an isolation level.
func MentionsIsolation(text string) bool { return strings.Contains(strings.ToLower(text), "isolation") }

// actsInMySQL reports a token that makes a query more than a read. The catalog
// cannot vouch for these: it hides temporary sequences, and others' functions.
func actsInMySQL(before []token, t token) bool {
	if t.is("@", "lock", "procedure") {
		return true
	}
	if len(before) < 2 {
		return false
	}
	earlier, prev := before[len(before)-2], before[len(before)-1]
	return t.is("for") && prev.is("value") && earlier.is("next", "previous") ||
		t.is("(") && (prev.kind == tokenQuoted || prev.kind == tokenWord && earlier.is("."))
}
