package sqltext

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestOnlyRows(t *testing.T) {
	for text, want := range map[string]bool{
		"SELECT 1":                                  true,
		"SELECT 1;":                                 true,
		"/* a */ update t SET a = 1;\n":             true,
		"WITH d AS (DELETE FROM t) SELECT 1":        true,
		"DELETE FROM t; COMMIT":                     false,
		"SET STATEMENT a = 1 FOR DELETE FROM t":     false,
		"/*! CREATE TABLE t (a int) AS */ SELECT 1": false,
		"SAVEPOINT a":                               false,
		"":                                          false,
	} {
		assert.Equal(t, want, GlanceAt(MySQL, text).OnlyRows, text)
		if want {
			assert.Zero(t, EffectsOf(MySQL, text), text)
			assert.False(t, MaySet(MySQL, text) || MayCommit(MySQL, text) || MayPersonalize(MySQL, text), text)
		}
	}
	assert.False(t, GlanceAt(Postgres, "SELECT set_config('role', 'a', true)").OnlyRows)
}

func TestGlanceFindsASemicolonAnywhere(t *testing.T) {
	for before := range 3 * wordSize {
		for after := 1; after < 3*wordSize; after++ {
			text := "SELECT " + strings.Repeat("é", before/2) + strings.Repeat("a", before%2) + ";" + strings.Repeat("b", after)
			assert.False(t, GlanceAt(SQLite, text).OnlyRows, text)
		}
	}
}

func TestAlike(t *testing.T) {
	for _, tc := range []struct {
		a, b string
		want bool
	}{
		{"id = ?", "id = ?", true},
		{"id = 9", "id = 1234567890", true},
		{"id = 12 AND a", "id = 123 AND a", true},
		{"id IN (5)", "id IN (77)", true},
		{"name = 'a'", "name = 'a longer name'", true},
		{"a = 1 AND name = 'x'", "a = 1 AND name = 'y'", true},
		{"a = 1 AND b = 2", "a = 3 AND b = 4", true},
		{"a = 1 AND b = 'x' AND c IN (1,2)", "a = 30 AND b = '' AND c IN (1,22)", true},
		{"a = 1 AND b = 2", "a = 3 AND c = 4", false},
		{"a = 'x' AND b", "a = 'y' AND c", false},
		{"a = 1", "a = b", false},
		{"t1.id = ?", "t2.id = ?", false},
		{"id = ?", "no = ?", false},
		{"id = 1", "id = 1 LIMIT 1", false},
	} {
		// The literal falls at each place in a word.
		for pad := range wordSize {
			head := "SELECT " + strings.Repeat("a", pad+1) + " FROM t WHERE "
			a, b := head+tc.a, head+tc.b
			stem := GlanceAt(SQLite, a).Stem
			assert.Equal(t, tc.want, stem == GlanceAt(SQLite, b).Stem && stem.Alike(a, b), "%s\n%s", a, b)
		}
	}
}
