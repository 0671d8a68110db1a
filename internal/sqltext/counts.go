package sqltext

import (
	"slices"
	"strings"
)

// A Count is one entry in the select list of a query that only counts rows.
type Count struct {
	// Text is the call, or a number. Name is its alias, or else Text.
	Text, Name string
	Constant   bool
}

// findCounts returns the select list, if it has only counts and numbers and
// the query has just one row whatever the order in which tables are read.
func (s *Statement) findCounts(tokens span) []Count {
	if s.ListEnd == 0 || !slices.ContainsFunc(tokens, func(t token) bool { return t.is("count") }) {
		return nil
	}
	clauses := tokens.splitBefore(clauseWords...)
	list := s.Body[:clauses[1][0].start] // a comment there would be part of a name
	if len(clauses) != 3 || !clauses[2].starts("where") || strings.Contains(list[s.ListStart:], "--") ||
		strings.Contains(list[s.ListStart:], "/*") || slices.ContainsFunc(tokens[1:], func(t token) bool { return t.is("select", "values") }) {
		return nil
	}
	var counts []Count
	for _, item := range clauses[0][1:].split(",") {
		c, ok := s.countOf(item)
		if !ok {
			return nil
		}
		counts = append(counts, c)
	}
	if !slices.ContainsFunc(counts, func(c Count) bool { return !c.Constant }) {
		return nil
	}
	return counts
}

func (s *Statement) countOf(item span) (Count, bool) {
	if len(item) == 1 && item[0].kind == tokenNumber {
		return Count{Text: item[0].text, Name: item[0].text, Constant: true}, true
	}
	if !item.starts("count", "(") {
		return Count{}, false
	}
	end := 2 + item[1:].closing()
	c := Count{Text: s.Body[item[0].start:item[end-1].end()]}
	alias := item[end:]
	if alias.starts("as") && len(alias) == 2 && (alias[1].kind == tokenWord || alias[1].kind == tokenQuoted) {
		c.Name = alias[1].ident().Text
	} else if len(alias) == 0 {
		c.Name = c.Text
	}
	return c, c.Name != "" && !slices.ContainsFunc(item, func(t token) bool { return t.kind == tokenParam })
}
