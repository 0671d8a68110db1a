package cmpdebug

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
)

// drawn returns the forest of patterns that are written as list>sql.
func drawn(edges string) string {
	var patterns []cmpsql.Pattern
	for edge := range strings.FieldsSeq(edges) {
		list, sql, _ := strings.Cut(edge, ">")
		patterns = append(patterns, cmpsql.Pattern{SQL: sql, List: list, Counters: cmpsql.Counters{Statements: int64(len(sql) - 1)}})
	}
	var draw func([]*node) string
	draw = func(nodes []*node) string {
		var parts []string
		for _, n := range nodes {
			part := n.SQL + draw(n.Lookups)
			if n.Displaced {
				part = n.List + ">" + part
			}
			parts = append(parts, part)
		}
		if parts == nil {
			return ""
		}
		return "(" + strings.Join(parts, " ") + ")"
	}
	var trees []string
	for _, t := range forest(patterns) {
		trees = append(trees, t.List+draw(t.Lookups))
	}
	return strings.Join(trees, " ")
}

func TestForest(t *testing.T) {
	for name, test := range map[string]struct{ edges, want string }{
		"nested":                 {"b>c L>a L>b c>d", "L(a b(c(d)))"},
		"under one with no list": {">a a>b", "(a(b))"},
		"feeds itself":           {"a>a L>a a>b", "L(a(a b))"},
		"only feeds itself":      {"a>a a>b", "a(a b)"},
		"cycle":                  {"a>b b>a", "a(b(a))"},
		"hanging from a cycle":   {"c>d a>b b>a b>c", "b(a(b) c(d))"},
		"cycle below a list":     {"a>b b>a L>a", "L(a(b(a)))"},
		"at two depths":          {"L>a L>h a>h h>t", "L(a(h) h(t))"},
		"busiest first":          {"K>a L>b L>c c>busy", "L(c(busy) b) K(a)"},
		"too deep":               {"L>a a>b b>c c>d d>e e>f f>g", "L(a(b(c(d(e e>f f>g)))))"},
	} {
		assert.Equal(t, test.want, drawn(test.edges), name)
	}
}

func TestEachPatternAppearsOnceUnderItsList(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	name := func() string { return strconv.Itoa(random.IntN(12)) }
	for range 500 {
		var want, got []cmpsql.Pattern
		for line := range random.IntN(25) {
			want = append(want, cmpsql.Pattern{SQL: name(), List: strings.TrimPrefix(name(), "0"), Line: line})
		}
		var walk func(string, []*node)
		walk = func(list string, nodes []*node) {
			for _, n := range nodes {
				require.True(t, n.Displaced || n.List == list, "%v", want)
				got = append(got, n.Pattern)
				walk(n.SQL, n.Lookups)
			}
		}
		for _, tree := range forest(want) {
			walk(tree.List, tree.Lookups)
		}
		require.ElementsMatch(t, want, got)
	}
}
