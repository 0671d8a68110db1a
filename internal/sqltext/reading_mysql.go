package sqltext

import "regexp"

// maySetLater is for text that the lexer cannot follow.
var maySetLater = regexp.MustCompile(`(?is);.*(set|use|execute)\b`)

// ChangesReading reports MySQL text after which the server may read a statement
// otherwise: in another database, character set or sql_mode.
func ChangesReading(text string) bool {
	l := lexer{syntax: MySQL, src: text}
	for !changesReading(l) {
		if more, unclear := l.skipStatement(); !more {
			return unclear && maySetLater.MatchString(text)
		}
	}
	return true
}

// changesReading judges the statement that l is at the start of.
func changesReading(l lexer) bool {
	first := l.next()
	switch {
	case first.kind == tokenInvalid, first.is("use", "execute"):
		return true
	case first.kind == tokenEnd, first.is(";", "select", "insert", "update", "delete", "replace", "with", "create", "alter", "load"):
		return false
	case !first.is("set"):
		return statementHolds(l, "set", "execute") // as MariaDB's BEGIN NOT ATOMIC and IF may
	}
	switch second, third := l.next(), l.next(); {
	case second.is("transaction"), third.is("transaction") && second.is("session", "global"):
		return false
	case second.is("statement"):
		return statementHolds(l, "set", "use", "execute")
	default:
		return !second.is("@") || third.is("@") || statementHolds(l, ",")
	}
}

// statementHolds is holds as far as the next semicolon, and outside parentheses.
func statementHolds(l lexer, words ...string) bool {
	for t, depth := l.next(), 0; t.kind != tokenEnd && !t.is(";"); t = l.next() {
		if depth += nesting(t); t.kind == tokenInvalid || depth == 0 && t.is(words...) {
			return true
		}
	}
	return false
}
