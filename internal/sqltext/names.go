package sqltext

import "strings"

// A Name is a word or operator of a statement, spelt as a catalog would
// store it. Without a grammar it may as well be a column, alias or keyword.
type Name struct {
	Text string
	Uses Uses
}

// Uses is the set of ways in which a statement uses a name.
type Uses uint8

const (
	// Mentioned is set for every name.
	Mentioned Uses = 1 << iota
	// Called is set where the name may call a function.
	Called
	// Selected is set after a dot, where PostgreSQL also finds functions
	// that take the row.
	Selected
)

func namesOf(syntax Syntax, tokens []token) []Name {
	var names []Name
	index := make(map[string]int)
	add := func(text string, uses Uses) {
		i, ok := index[text]
		if !ok {
			i = len(names)
			index[text] = i
			names = append(names, Name{Text: text})
		}
		names[i].Uses |= uses | Mentioned
	}
	for i, t := range tokens {
		switch {
		case syntax == MySQL:
			// Its operators cannot be redefined. Under ANSI_QUOTES, "x" is a name.
			if t.kind == tokenWord {
				add(lowerMySQL(t.text), usesAt(tokens, i))
			} else if t.kind == tokenQuoted || t.kind == tokenString && t.text[0] == '"' {
				add(lowerMySQL(unquote(t.text)), usesAt(tokens, i))
			}
		case t.kind == tokenWord:
			add(lowerASCII(t.text), usesAt(tokens, i))
		case t.kind == tokenQuoted && syntax == Postgres:
			add(unquote(t.text), usesAt(tokens, i))
		case t.kind == tokenQuoted, t.kind == tokenString && syntax == SQLite && mayNameTable(tokens[:i]):
			add(lowerASCII(unquote(t.text)), usesAt(tokens, i))
		case t.kind == tokenOperator:
			add(t.text, 0)
			// PostgreSQL reads "=-" as two operators.
			for rest := t.text; len(rest) > 1 && strings.ContainsAny(rest[len(rest)-1:], "+-"); rest = rest[:len(rest)-1] {
				add(rest[:len(rest)-1], 0)
				add(rest[len(rest)-1:], 0)
			}
		}
	}
	return names
}

// mayNameTable reports whether a string after some tokens may be a table, as SQLite allows.
func mayNameTable(before []token) bool {
	prev := before[len(before)-1]
	return prev.is("from", "join", "in", ",", ".") || prev.is("(") && (len(before) == 1 || !before[len(before)-2].is("in"))
}

func usesAt(tokens []token, i int) Uses {
	var uses Uses
	if i+1 < len(tokens) && tokens[i+1].is("(") || tokens[i].is("like", "glob", "regexp", "match") {
		uses |= Called
	}
	if i >= 2 && tokens[i-1].is(".") {
		uses |= Selected
		if before := tokens[i-2]; before.kind == tokenParam || before.is(")", "]") {
			uses |= Called // (x).f is f(x), whatever the type of x
		}
	}
	return uses
}

func unquote(text string) string {
	closing := text[len(text)-1:]
	return strings.ReplaceAll(text[1:len(text)-1], closing+closing, closing)
}

// lowerASCII folds case as both databases do: other letters stay.
func lowerASCII(s string) string {
	b := []byte(s)
	for i, c := range b {
		if 'A' <= c && c <= 'Z' {
			b[i] += 'a' - 'A'
		}
	}
	return string(b)
}
