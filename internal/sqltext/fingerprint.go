package sqltext

import "strings"

// Fingerprint returns a text that is equal for the usual ways to spell one
// query: case, spacing, comments, quotes, placeholders, parentheses, table
// aliases and qualifiers make no difference. Queries that differ in meaning
// can share one, so it may choose settings but never an answer.
func Fingerprint(text string) string {
	var (
		words  []string
		prev   token
		inFrom bool
	)
	l := lexer{syntax: SQLite, src: text}
	for t := l.next(); t.kind != tokenEnd; prev, t = t, l.next() {
		switch {
		case t.kind == tokenInvalid && t.text == "":
			return strings.Join(append(words, text[t.start:]), " ")
		case t.kind == tokenInvalid, t.kind == tokenParam:
			words = append(words, "?")
		case t.is(".") && isName(prev) && len(words) > 0:
			words = words[:len(words)-1]
		case t.is("as"):
			t = prev
		case t.is("(", ")", ";", "asc", "inner", "outer"), inFrom && isName(t) && isName(prev):
		case t.kind == tokenWord, t.kind == tokenQuoted:
			words = append(words, t.ident().Fold(SQLite))
			inFrom = t.is("from", "join") || inFrom && !t.is("where", "on", "group", "order", "limit", "select")
		default:
			words = append(words, t.text)
		}
	}
	return strings.Join(words, " ")
}

func isName(t token) bool {
	return t.kind == tokenQuoted || t.kind == tokenWord && !Reserved(SQLite, t.text) && !t.is("offset", "for", "fetch")
}
