package sqltext

import "strings"

// Effects is what a text may do beyond reading and writing rows.
type Effects uint8

const (
	// ChangesSchema marks text after which a name may mean something else.
	ChangesSchema Effects = 1 << iota
	// EndsTransaction marks text that may commit or roll back.
	EndsTransaction
	// Several marks text that may hold more than one statement.
	Several

	anyEffect = ChangesSchema | EndsTransaction | Several
)

// Has reports whether e includes any of the given effects.
func (e Effects) Has(effects Effects) bool { return e&effects != 0 }

// EffectsOf judges each statement of a text by its first words. It does not
// allocate, and reads no further unless a semicolon stands within the text.
func EffectsOf(syntax Syntax, text string) Effects {
	l := lexer{syntax: syntax, src: text}
	first := l.next()
	effects := leadingEffects(first, l)
	if syntax == MySQL && first.is("set") && holds(l, "statement") {
		effects = ChangesSchema // MariaDB's SET STATEMENT … FOR runs any other
	}
	if !hasInnerSemicolon(text) {
		return effects
	}
	inTrigger := startsTrigger(first, l)
	for prev := first; prev.kind != tokenEnd; {
		if prev.kind == tokenInvalid {
			return anyEffect
		}
		t := l.next()
		switch {
		case !prev.is(";") || t.kind == tokenEnd:
		case inTrigger:
			inTrigger = !t.is("end")
		default:
			effects |= Several | leadingEffects(t, l)
			inTrigger = startsTrigger(t, l)
		}
		prev = t
	}
	return effects
}

// startsTrigger reports SQLite's CREATE TRIGGER, whose statements go on up to an END that commits nothing.
func startsTrigger(first token, rest lexer) bool {
	if rest.syntax != SQLite || !first.is("create") {
		return false
	}
	second := rest.next()
	return second.is("trigger") || second.is("temp", "temporary") && rest.next().is("trigger")
}

// leadingEffects judges the statement that starts with first and goes on in rest.
func leadingEffects(first token, rest lexer) Effects {
	switch {
	case first.kind == tokenEnd,
		first.is("select", "insert", "update", "delete", "with", "values", "table", "merge", "replace", "(", ";"),
		first.is("savepoint", "release", "set", "reset", "show", "lock", "copy", "notify", "fetch", "begin"):
		return 0
	case first.is("rollback"):
		if second, third := rest.next(), rest.next(); second.is("to") || third.is("to") {
			return 0
		}
		return EndsTransaction
	case first.is("commit", "end", "abort"), first.is("prepare") && rest.next().is("transaction"):
		return EndsTransaction
	case first.kind != tokenWord:
		return anyEffect
	default:
		return ChangesSchema
	}
}

func startsWith(syntax Syntax, text string, words ...string) bool {
	l := lexer{syntax: syntax, src: text}
	return l.next().is(words...)
}

// holds reports whether the rest of a text has one of the words, or may have.
func holds(rest lexer, words ...string) bool {
	for t := rest.next(); t.kind != tokenEnd; t = rest.next() {
		if t.kind == tokenInvalid || t.is(words...) {
			return true
		}
	}
	return false
}

// RollsBack reports text that starts by rolling back, wholly or to a savepoint.
func RollsBack(syntax Syntax, text string) bool { return startsWith(syntax, text, "rollback", "abort") }

// Copies reports a COPY.
func Copies(syntax Syntax, text string) bool { return startsWith(syntax, text, "copy") }

// WritesNoRow reports one statement that, though no read, neither changes rows
// nor commits. On SQLite, RELEASE can commit.
func WritesNoRow(syntax Syntax, text string) bool {
	return !EffectsOf(syntax, text).Has(Several) &&
		(startsWith(syntax, text, "rollback", "abort", "savepoint", "set", "reset", "show", "lock", "begin") ||
			syntax != SQLite && startsWith(syntax, text, "release")) && !MayCommit(syntax, text)
}

// MaySet reports text that may change a setting of the session.
func MaySet(syntax Syntax, text string) bool {
	return startsWith(syntax, text, "set", "reset") || callsSetConfig(syntax, text) || EffectsOf(syntax, text).Has(Several)
}

func callsSetConfig(syntax Syntax, text string) bool {
	return syntax == Postgres && (strings.Contains(text, "set_config") || strings.Contains(text, "SET_CONFIG"))
}

func hasInnerSemicolon(text string) bool {
	return strings.Contains(strings.TrimRight(text, "; \t\r\n"), ";")
}
