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
// allocate, and reads no further unless the text holds a semicolon.
func EffectsOf(syntax Syntax, text string) Effects {
	l := lexer{syntax: syntax, src: text}
	first := l.next()
	effects := leadingEffects(first, l)
	if strings.IndexByte(text, ';') < 0 {
		return effects
	}
	for prev := first; prev.kind != tokenEnd; {
		if prev.kind == tokenInvalid {
			return anyEffect
		}
		t := l.next()
		if prev.is(";") && t.kind != tokenEnd {
			effects |= Several | leadingEffects(t, l)
		}
		prev = t
	}
	return effects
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

// Control is what a statement that is not a read does to the transaction's rows.
type Control uint8

// The kinds.
const (
	MayWrite Control = iota
	WritesNoRow
	RollsBack // wholly, or to a savepoint
)

// ControlOf judges a text by its first word, if it is one statement.
func ControlOf(syntax Syntax, text string) Control {
	l := lexer{syntax: syntax, src: text}
	switch first := l.next(); {
	case EffectsOf(syntax, text).Has(Several):
		return MayWrite
	case first.is("rollback", "abort"):
		return RollsBack
	// On SQLite, RELEASE can commit.
	case first.is("savepoint", "set", "reset", "show", "lock", "begin"), first.is("release") && syntax == Postgres:
		return WritesNoRow
	default:
		return MayWrite
	}
}

// MaySet reports text that may change a setting of the session.
func MaySet(syntax Syntax, text string) bool {
	l := lexer{syntax: syntax, src: text}
	return l.next().is("set", "reset") || strings.Contains(text, "set_config") || strings.Contains(text, "SET_CONFIG") ||
		EffectsOf(syntax, text).Has(Several)
}
