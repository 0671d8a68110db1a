package sqltext

import (
	"slices"
	"strings"
	"unicode/utf8"
)

// A Statement is what analysis found in one text. It is immutable.
type Statement struct {
	// Effects is what the text may do to the schema and the transaction.
	Effects Effects
	// Read reports a single query that, by its text, neither writes nor
	// locks. Whether it is a pure read also depends on its Names. The fields
	// below are set only for a read.
	Read bool
	// Body is the text less any trailing semicolon and comments.
	Body string
	// Names are the identifiers, keywords and operators that Body holds.
	Names []Name
	// Params are the placeholders in order of appearance. It is nil if
	// drivers could disagree about which argument each one takes.
	Params []Param
	// Literals are the values in its text that may be keys. With any, Params is not nil.
	Literals []Literal
	// ByArguments reports that each placeholder is said to equal something, and that no literal is.
	ByArguments bool
	// NumArgs is how many arguments Params take.
	NumArgs int
	// Compound reports a UNION, INTERSECT or EXCEPT outside parentheses.
	Compound bool
	// Sources counts the FROM and JOIN keywords.
	Sources int
	// PlainFrom is the offset of FROM in a query that only joins and filters
	// rows, and has no placeholder or bare * in its select list. Otherwise 0.
	PlainFrom int
	// The select list is between ListStart and ListEnd, if the query is one SELECT with a FROM.
	ListStart, ListEnd int
	// Limited reports a LIMIT, OFFSET or FETCH outside parentheses.
	Limited bool
	// Counts is the select list of a query that only counts rows. It is only for SQLite.
	Counts []Count
	// SaysNow reports a string for which [SaysNow] holds, and Formatted one whose
	// value may depend on what [SetsFormats] changes. Both are only for PostgreSQL.
	SaysNow, Formatted bool
	// The next three are only for MySQL.
	// Qualified has what may be tables with a schema, and so be outside the current database.
	Qualified []TableName
	// InnerOrder reports a subquery with an ORDER BY and no LIMIT, in a query with no ORDER BY.
	InnerOrder bool
	// ParamInName reports a placeholder in an entry of a select list that has no alias.
	ParamInName bool

	argNames []string // by argument, if the placeholders are named
}

// Analyze says what text is.
func Analyze(syntax Syntax, text string) *Statement {
	s := &Statement{Effects: EffectsOf(syntax, text)}
	// Drivers cut text at a NUL, and a catalog cannot be asked about bytes that are not text.
	if s.Effects != 0 || strings.IndexByte(text, 0) >= 0 || !utf8.ValidString(text) {
		return s
	}
	tokens := readTokens(syntax, text)
	if tokens == nil {
		return s
	}
	s.Read = true
	s.Body = text[:tokens[len(tokens)-1].end()]
	s.Names = namesOf(syntax, tokens)
	s.outline(syntax, tokens)
	switch s.PlainFrom = plainFrom(tokens); syntax {
	case Postgres:
		s.findFormats(tokens)
	case MySQL:
		s.Qualified = qualifiedTables(tokens)
	case SQLite:
		s.Counts = s.findCounts(tokens)
	}
	s.findParams(syntax, tokens)
	s.ByArguments = byArguments(tokens)
	if s.Params != nil || !slices.ContainsFunc(tokens, func(t token) bool { return t.kind == tokenParam }) {
		if s.Literals = findLiterals(syntax, tokens); s.Literals != nil && s.Params == nil {
			s.Params = []Param{}
		}
	}
	for _, t := range tokens {
		if t.is("from", "join") {
			s.Sources++
		}
	}
	return s
}

// readTokens returns the tokens of a single statement if it is a read.
func readTokens(syntax Syntax, text string) []token {
	var (
		tokens []token
		prev   token
		begun  bool
		depth  int
	)
	l := lexer{syntax: syntax, src: text}
	for t := l.next(); t.kind != tokenEnd && !t.is(";"); prev, t = t, l.next() {
		depth += nesting(t)
		switch {
		case t.kind == tokenInvalid, depth < 0,
			t.is("insert", "update", "delete", "merge", "into"),
			prev.is("for") && t.is("share", "key", "no"),
			syntax == MySQL && actsInMySQL(tokens, t):
			return nil
		case !begun && !t.is("("):
			if begun = t.is("select", "with", "values", "table"); !begun {
				return nil
			}
		}
		tokens = append(tokens, t)
	}
	if !begun || depth != 0 {
		return nil
	}
	return tokens
}

func nesting(t token) int {
	switch {
	case t.is("("):
		return 1
	case t.is(")"):
		return -1
	default:
		return 0
	}
}
