package loadgroups

import (
	"cmp"
	"strings"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

func (b *builder) addFinders(e declared) {
	for _, f := range e.spec.Finders {
		at := e.at.in(model.KindFinder, f.Name)
		if !at.named(f.Name, e.Finder(f.Name) != nil) {
			continue
		}
		if strings.TrimSpace(f.SQL) == "" {
			at.wrong("has no SQL")
		}
		finder := &model.Finder{Name: f.Name, SQL: f.SQL, Tuned: !f.ReadAhead.isZero()}
		if finder.Lists = b.target(at, cmp.Or(f.Lists, e.Name)); finder.Lists != nil {
			finder.ReadAhead = f.ReadAhead.resolve(at, finder.Lists, finder.Lists.ReadAhead)
		}
		e.Finders = append(e.Finders, finder)
	}
}

// inComment keeps a name from ending the comment that it stands in.
var inComment = strings.NewReplacer("*", "_", "\x00", "_")

// tellFindersApart gives finders that have one query, but may differ in
// their settings, a text of their own.
func (b *builder) tellFindersApart() {
	count, tuned := make(map[string]int), make(map[string]bool)
	for _, e := range b.Entities {
		for _, f := range e.Finders {
			query := sqltext.Fingerprint(f.SQL)
			count[query]++
			tuned[query] = tuned[query] || f.Tuned
		}
	}
	for _, e := range b.Entities {
		for _, f := range e.Finders {
			if query := sqltext.Fingerprint(f.SQL); count[query] > 1 && tuned[query] {
				f.SQL = "/* " + inComment.Replace(e.Name+"."+f.Name) + " */ " + f.SQL
			}
		}
	}
}
