package cmpdebug

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	_ "embed" // for the page and its style
	"encoding/base64"
	"html/template"
	"slices"

	"github.com/cmpsql/cmpsql"
)

var (
	//go:embed page.html
	markup string
	//go:embed page.css
	style string

	pageTemplate = template.Must(template.New("page").Funcs(template.FuncMap{
		"style":  func() template.CSS { return template.CSS(style) },
		"number": number, "count": count, "share": share, "shortPath": shortPath, "abridge": abridge, "words": words,
	}).Parse(markup))

	// policy allows the page's own style sheet and nothing else.
	styleHash = sha256.Sum256([]byte(style))
	policy    = "default-src 'none'; style-src 'sha256-" + base64.StdEncoding.EncodeToString(styleHash[:]) +
		"'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)

// maxShown is how many loops a reason shows before the rest are folded away.
const maxShown = 3

// A page is the statistics in the order that they are shown.
type page struct {
	cmpsql.Stats
	Differing []cmpsql.Pattern
	Causes    []cause
	Trees     []tree
	// Loops are how many have gone unbatched, and Batched how many have had a block or a hit.
	Loops, Batched int64
}

// A cause is a reason, and the loops that it kept from being batched.
type cause struct {
	Reason        cmpsql.Reason
	Shown, Folded []cmpsql.Pattern
	unbatched     int64
}

func renderPage(s cmpsql.Stats) ([]byte, error) {
	var b bytes.Buffer
	err := pageTemplate.Execute(&b, pageOf(s))
	return b.Bytes(), err
}

func pageOf(s cmpsql.Stats) page {
	var (
		p                 = page{Stats: s}
		unbatched, inTree []cmpsql.Pattern
		lists             = make(map[string]bool)
	)
	for _, pattern := range s.Patterns {
		lists[pattern.List] = true
	}
	for _, pattern := range s.Patterns {
		if pattern.Differences > 0 {
			p.Differing = append(p.Differing, pattern)
		}
		if pattern.Unbatched > 0 {
			unbatched = append(unbatched, pattern)
			p.Loops++
		}
		batched := pattern.Blocks > 0 || pattern.Hits > 0
		if batched {
			p.Batched++
		}
		// Of an unbatched loop with no relatives, a tree would say nothing new.
		if batched || pattern.Unbatched == 0 || pattern.List != "" || lists[pattern.SQL] {
			inTree = append(inTree, pattern)
		}
	}
	slices.SortStableFunc(p.Differing, func(a, b cmpsql.Pattern) int { return cmp.Compare(b.Differences, a.Differences) })
	p.Causes, p.Trees = causesOf(unbatched), forest(inTree)
	return p
}

// causesOf groups loops by reason, with the costliest first.
func causesOf(loops []cmpsql.Pattern) (causes []cause) {
	slices.SortStableFunc(loops, func(a, b cmpsql.Pattern) int { return cmp.Compare(b.Unbatched, a.Unbatched) })
	for _, loop := range loops {
		i := slices.IndexFunc(causes, func(c cause) bool { return c.Reason == loop.Reason })
		if i < 0 {
			i, causes = len(causes), append(causes, cause{Reason: loop.Reason})
		}
		c := &causes[i]
		if c.unbatched += loop.Unbatched; len(c.Shown) < maxShown {
			c.Shown = append(c.Shown, loop)
		} else {
			c.Folded = append(c.Folded, loop)
		}
	}
	slices.SortStableFunc(causes, func(a, b cause) int { return cmp.Compare(b.unbatched, a.unbatched) })
	return causes
}
