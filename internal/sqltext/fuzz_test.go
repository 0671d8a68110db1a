package sqltext

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

var everySyntax = []Syntax{Postgres, SQLite, MySQL}

// FuzzTokens asks that the lexer moves on, and that a read stays one when a
// block rewrites it. The integration module compares it with the real parsers.
func FuzzTokens(f *testing.F) {
	for _, seed := range []string{
		"SELECT a FROM t WHERE b = 1 AND c = 'x''y' AND d = $1 ORDER BY a",
		"SELECT a FROM t WHERE b = ? AND c IN (5) LIMIT 1; -- x",
		`select $a$ $b$ ' $a$, E'\'', '\\' /* /* ; */ */ from t where u&'a' = $2`,
		"SELECT `a``b`, \"c\" # d\n, 1e1x, 1--1 /*! , 2 */ /*M!100000 , 3 */ /*+ x */ FROM t",
		"SET SESSION TRANSACTION ISOLATION LEVEL SERIALIZABLE; ROLLBACK WORK TO a",
		"(SELECT [a], :b, @c) UNION VALUES (?2)",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		LooksBack(text)
		for _, syntax := range everySyntax {
			requireTokensTile(t, syntax, text)
			// These may say anything, but must return.
			MayCommit(syntax, text)
			MayPersonalize(syntax, text)
			Mask(syntax, text)
			Locks(syntax, text)
			InTransactionAfter(syntax, text, false)
			s := Analyze(syntax, text)
			if !s.Read {
				continue
			}
			require.False(t, MayCommit(syntax, text) || RollsBack(syntax, text) || WritesNoRow(syntax, text))
			require.True(t, Analyze(syntax, "SELECT * FROM ("+s.Body+") q").Read, "the body stands alone")
			for _, tail := range []string{"\n; DELETE FROM t", "\nFOR UPDATE", "\nINTO x"} {
				require.False(t, Analyze(syntax, s.Body+tail).Read, tail)
			}
			requireLiteralsBecomeParams(t, syntax, s)
		}
	})
}

// requireTokensTile asks that tokens come in order, with only space and comments between them.
func requireTokensTile(t *testing.T, syntax Syntax, text string) {
	l, end := lexer{syntax: syntax, src: text}, 0
	for tok := l.next(); tok.kind != tokenEnd && tok.kind != tokenInvalid; tok = l.next() {
		require.NotEmpty(t, tok.text)
		require.Equal(t, tok.text, text[tok.start:tok.end()])
		gap := strings.TrimLeft(text[end:tok.start], " \t\n\v\f\r")
		require.True(t, gap == "" || slices.ContainsFunc([]string{"--", "/*", "#"}, func(mark string) bool {
			return strings.HasPrefix(gap, mark)
		}), "%q is skipped", gap)
		end = tok.end()
	}
}

func requireLiteralsBecomeParams(t *testing.T, syntax Syntax, s *Statement) {
	for i := range s.Literals {
		changed := s.Parameterize(syntax, []int{i})
		text := changed.Body
		require.True(t, changed.Read, text)
		if changed.Params != nil { // otherwise no block is made
			require.Len(t, changed.Params, len(s.Params)+1, text)
			require.Equal(t, s.NumArgs+1, changed.NumArgs, text)
		}
	}
}
