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
		{"t LIMIT 10", "t LIMIT 20", "t LIMIT 30", true, true},
		{"t /*trace='00-a1'*/", "t /*trace='00-b2'*/", "t /*trace='ff-c3'*/", true, true},
		{"/* 1 */ t -- 2", "/* 3 */ t -- 4", "/* 5 */ t -- 6", true, true},
		{"/* ' */ 'a'   'b'", "/* ' */ 'a' x 'b'", "/* ' */ 'a'   'b'", true, false},
		{`"t 1"`, `"t 2"`, `"t 3"`, true, false},
		{"'a'", "'b'", "'c'", true, false},
		{"t WHERE a = 'x' OR b = 1", "t WHERE a = 'y' OR b = 1", "t WHERE a = 'x' OR b = 2", false, false},
		{"t WHERE id = 100", "t WHERE id = 101", "t WHERE id = f()", false, false},
		{"t WHERE id = 100", "t WHERE id = 101", "u WHERE id = 100", false, false},
		{"t WHERE id = 100", "t WHERE id = 101", "t WHERE id = 1000", false, false},
		{"t WHERE a = 'abcde'", "t WHERE a = 'bbcde'", "t WHERE a = '';a;''", false, false},
		{"t WHERE a = 1 OR b = 1", "t WHERE a = 2 OR b = 2", "t WHERE a = 3 OR b = 1", true, true},
		{"t WHERE a = 1 LIMIT 1", "t WHERE a = 2 LIMIT 2", "t WHERE a = 3 LIMIT 3", true, true},
		{"t WHERE 'a' IN cats OR 'b'", "t WHERE 'a' IN dogs OR 'b'", "t WHERE 'a' IN dogs OR 'b'", false, false},
		{"t1", "t2", "t2", false, false},
	} {
		const head = "SELECT a FROM "
		a, third := head+tc.a, head+tc.third
		var gs Gaps
		gs.Widen(a, head+tc.b)
		if assert.Equal(t, tc.fits, gs.Fit(a, third), third); tc.fits {
			assert.Equal(t, tc.tolerated, Analyze(SQLite, third).Tolerates(SQLite, third, &gs), third)
		}
	}
}

func TestFills(t *testing.T) {
	for quoted, want := range map[bool]string{
		false: "0123456789", true: " -.0123456789@ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz",
	} {
		var got []byte
		for c := range 256 {
			if fills(byte(c), quoted) {
				got = append(got, byte(c))
			}
		}
		assert.Equal(t, want, string(got))
	}
}

func TestGapsAddUp(t *testing.T) {
	const example = "SELECT 1, 'b', 3, 4, 5"
	var gs Gaps
	for _, text := range []string{"SELECT 1, 'b', 0, 4, 5", "SELECT 0, 'b', 3, 4, 5", "SELECT 1, 'x', 3, 4, 0"} {
		require.False(t, gs.Fit(example, text), text)
		require.True(t, gs.Widen(example, text), text)
	}
	assert.False(t, gs.Widen(example, "SELECT 1, 'b', 3, 0, 5"), "one too many")
	assert.True(t, gs.Fit(example, "SELECT 9, 'z', 9, 4, 9"))
}

// Gaps are found from a text and a changed copy, and then filled with other bytes.
func FuzzGap(f *testing.F) {
	f.Add("SELECT a FROM t WHERE b = 10;", uint8(26), uint8(27), "99")
	f.Add("/* 'ab' */ SELECT set_config('a', 'b', true)", uint8(4), uint8(30), "--")
	f.Add("SELECT a FROM t WHERE b = 'abc' AND c = 'd'", uint8(27), uint8(41), "--x")
	f.Add("SELECT a FROM t WHERE b IN ('abc')", uint8(29), uint8(30), "xyz")
	f.Add("SELECT /*a='bc'*/ 1 > 20 -- 'd'", uint8(12), uint8(22), "--")
	f.Fuzz(func(t *testing.T, text string, at, also uint8, filling string) {
		var gs Gaps
		changed := []byte(text)
		for _, at := range []uint8{at, also} {
			if int(at) < len(text) {
				changed[at] ^= 1
				require.Equal(t, gs.Widen(text, string(changed)), gs.Fit(text, string(changed)))
			}
		}
		for _, g := range gs.all[:gs.used] {
			copy(changed[g.start:g.end], filling)
		}
		other := string(changed)
		if stem := GlanceAt(SQLite, text).Stem; stem == GlanceAt(SQLite, filling).Stem {
			require.Equal(t, stem.Alike(text, filling), stem.Alike(filling, text))
		}
		if !gs.Fit(text, other) {
			return
		}
		for _, syntax := range []Syntax{Postgres, MySQL, SQLite} {
			require.Equal(t, GlanceAt(syntax, text).OnlyRows, GlanceAt(syntax, other).OnlyRows, other)
			if a, b := Analyze(syntax, text), Analyze(syntax, other); a.Read && a.Tolerates(syntax, text, &gs) {
				require.True(t, b.Read, other)
				require.Equal(t, a.Names, b.Names, other)
			}
		}
	})
}
