package cmptest

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/cmpsql/cmpsql"
)

// maxBlamed is how many patterns a failure names.
const maxBlamed = 10

// blame lists the patterns that add most to a measure, each on lines of its own.
func blame(change cmpsql.Stats, measure func(cmpsql.Counters) int64, verb string) string {
	patterns := slices.DeleteFunc(slices.Clone(change.Patterns), func(p cmpsql.Pattern) bool { return measure(p.Counters) <= 0 })
	slices.SortStableFunc(patterns, func(a, b cmpsql.Pattern) int { return cmp.Compare(measure(b.Counters), measure(a.Counters)) })

	var b strings.Builder
	rest := measure(change.Counters)
	for _, p := range patterns[:min(len(patterns), maxBlamed)] {
		rest -= measure(p.Counters)
		b.WriteByte('\n')
		if p.File != "" {
			fmt.Fprintf(&b, "%s:%d: ", p.File, p.Line)
		}
		fmt.Fprintf(&b, "%d %s, of %s\n    %s", measure(p.Counters), verb, count(p.Statements, "lookup"), p.SQL)
		if p.List != "" {
			fmt.Fprintf(&b, "\n    keys from: %s", p.List)
		}
		// A reason outlasts its loop, so it may be from before the function ran.
		if p.Unbatched > 0 {
			fmt.Fprintf(&b, "\n    %s: %s", p.Reason, p.Reason.Advice())
		}
	}
	switch {
	case len(patterns) == 0:
		b.WriteString("\nNo loop is known among them.")
	case rest > 0:
		fmt.Fprintf(&b, "\nand %d %s elsewhere", rest, verb)
	}
	return b.String()
}

func count(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
