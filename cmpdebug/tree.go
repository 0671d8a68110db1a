package cmpdebug

import (
	"cmp"
	"slices"

	"github.com/cmpsql/cmpsql"
)

// maxDepth is where indenting stops, so that a long chain leaves room for its SQL.
const maxDepth = 5

// A tree is a list, and the lookups that follow from it.
type tree struct {
	List    string // "" for the lookups that have none
	Lookups []*node
}

// A node is a pattern, and the lookups that take their keys from its rows.
type node struct {
	cmpsql.Pattern
	Lookups []*node
	// Displaced reports that it is too deep to be drawn under its list.
	Displaced bool
}

// forest arranges patterns so that each appears once, with the busiest first.
// Where several have a list's SQL, its lookups go under the shallowest.
func forest(patterns []cmpsql.Pattern) []tree {
	var (
		trees   []tree
		waiting = make(map[string][]*node) // by list
		listOf  = make(map[string]string)  // by SQL; a statement's first list but itself
	)
	for _, p := range patterns {
		waiting[p.List] = append(waiting[p.List], &node{Pattern: p})
		if _, known := listOf[p.SQL]; !known && p.List != p.SQL {
			listOf[p.SQL] = p.List
		}
	}
	plant := func(list string) {
		if waiting[list] != nil {
			trees = append(trees, grow(list, waiting))
		}
	}
	for _, p := range patterns {
		if _, isLookup := listOf[p.List]; !isLookup && p.List != "" {
			plant(p.List)
		}
	}
	plant("")
	// What is left hangs from a cycle. Climb to it, and cut it there.
	for _, p := range patterns {
		list := p.List
		for seen := make(map[string]bool); waiting[listOf[list]] != nil && !seen[list]; list = listOf[list] {
			seen[list] = true
		}
		plant(list)
		plant(p.List)
	}
	weights := make(map[string]int64)
	for _, t := range trees {
		weights[t.List] = sortBusiestFirst(t.Lookups)
	}
	slices.SortStableFunc(trees, func(a, b tree) int { return cmp.Compare(weights[b.List], weights[a.List]) })
	return trees
}

// grow takes a list's lookups out of waiting, and theirs in turn.
func grow(list string, waiting map[string][]*node) tree {
	take := func(list string) []*node {
		defer delete(waiting, list)
		return waiting[list]
	}
	type place struct {
		*node
		siblings *[]*node
		depth    int
	}
	t := tree{List: list, Lookups: take(list)}
	var queue []place
	for _, n := range t.Lookups {
		queue = append(queue, place{n, &t.Lookups, 1})
	}
	for ; len(queue) > 0; queue = queue[1:] {
		parent := queue[0]
		for _, n := range take(parent.SQL) {
			at := place{n, &parent.Lookups, parent.depth + 1}
			if at.depth > maxDepth {
				at.siblings, n.Displaced = parent.siblings, true
			}
			*at.siblings = append(*at.siblings, n)
			queue = append(queue, at)
		}
	}
	return t
}

// sortBusiestFirst sorts nodes at every depth, and returns their statements in all.
func sortBusiestFirst(nodes []*node) (total int64) {
	weights := make(map[*node]int64, len(nodes))
	for _, n := range nodes {
		weights[n] = n.Statements + sortBusiestFirst(n.Lookups)
		total += weights[n]
	}
	slices.SortStableFunc(nodes, func(a, b *node) int { return cmp.Compare(weights[b], weights[a]) })
	return total
}
