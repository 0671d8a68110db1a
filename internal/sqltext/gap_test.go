package sqltext

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestGap(t *testing.T) {
	for _, tc := range []struct {
		a, b, third     string
		fits, tolerated bool
	}{
		{"t WHERE id = 100", "t WHERE id = 101", "t WHERE id = 999", true, true},
		{"t WHERE id IN (10) LIMIT 1", "t WHERE id IN (20) LIMIT 1", "t WHERE id IN (99) LIMIT 1", true, true},
		{"t WHERE a = 'a1-b@c.d'", "t WHERE a = 'a2-b@c.d'", "t WHERE a = 'Zed Zero'", true, true},
		{"t LIMIT 10", "t LIMIT 20", "t LIMIT 30", true, false},
		{`"t 1"`, `"t 2"`, `"t 3"`, true, false},
		{"'a'", "'b'", "'c'", true, false},
		{"t WHERE a = 'x' OR b = 1", "t WHERE a = 'y' OR b = 1", "t WHERE a = 'x' OR b = 2", false, false},
		{"t WHERE id = 100", "t WHERE id = 101", "t WHERE id = f()", false, false},
		{"t WHERE id = 100", "t WHERE id = 101", "u WHERE id = 100", false, false},
		{"t WHERE id = 100", "t WHERE id = 101", "t WHERE id = 1000", false, false},
		{"t WHERE a = 'abcde'", "t WHERE a = 'bbcde'", "t WHERE a = '';a;''", false, false},
		{"t WHERE a = 1 OR b = 1", "t WHERE a = 2 OR b = 2", "t WHERE a = 2 OR b = 2", false, false},
		{"t1", "t2", "t2", false, false},
	} {
		const head = "SELECT a FROM "
		a, third := head+tc.a, head+tc.third
		g := GapBetween(a, head+tc.b)
		if assert.Equal(t, tc.fits, g.Fits(a, third), third); tc.fits {
			assert.Equal(t, tc.tolerated, Analyze(SQLite, third).Tolerates(g), third)
		}
	}
}

// The gap is found from a text and a changed copy, and then filled with other bytes.
func FuzzGap(f *testing.F) {
	f.Add("SELECT a FROM t WHERE b = 10;", uint8(26), "99")
	f.Add("/* 'ab' */ SELECT set_config('a', 'b', true)", uint8(4), "--")
	f.Add("SELECT a FROM t WHERE b = 'abc' AND c = 'd'", uint8(27), "--x")
	f.Fuzz(func(t *testing.T, text string, at uint8, filling string) {
		if int(at) >= len(text) {
			return
		}
		changed := []byte(text)
		changed[at] ^= 1
		g := GapBetween(text, string(changed))
		copy(changed[g.start:g.end], filling)
		other := string(changed)
		for _, syntax := range []Syntax{Postgres, MySQL, SQLite} {
			if !g.Fits(text, other) {
				return
			}
			require.Equal(t, GlanceAt(syntax, text).OnlyRows, GlanceAt(syntax, other).OnlyRows, other)
			if a, b := Analyze(syntax, text), Analyze(syntax, other); a.Read && a.Tolerates(g) {
				require.True(t, b.Read, other)
				require.Equal(t, a.Names, b.Names, other)
			}
		}
	})
}
