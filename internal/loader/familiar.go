package loader

import (
	"github.com/cmpsql/cmpsql/internal/catalog"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// maxFamiliar is the longest text that is kept. The database's work on a longer one hides ours.
const maxFamiliar = 1 << 10

// familiars has a connection's latest texts, by their length. After a driver's
// work the processor's caches are cold, so it pays to run less code.
type familiars [64]familiar

// A familiar is all that a statement with no transaction needs to know of its
// text. It also stands for those that differ from that only in the gap.
type familiar struct {
	text string
	gap  sqltext.Gap
	sqltext.Glance
	// pure is the catalog's verdict, for as long as it honours the lease.
	pure  bool
	lease *catalog.Lease
}

// example returns the same string for each text that f stands for, so that they compare at once.
func (f *familiar) example(text string) string {
	if f.text == "" {
		return text
	}
	return f.text
}

// familiar returns what is good until the next call.
func (s *Session) familiar(text string) *familiar {
	f := &s.familiars[len(text)%len(s.familiars)]
	if f.gap.Fits(f.text, text) || f.text == text {
		return f
	}
	return s.meet(f, text)
}

// meet takes a text that f does not stand for.
func (s *Session) meet(f *familiar, text string) *familiar {
	g := sqltext.GlanceAt(s.shared.syntax, text)
	switch {
	case len(text) > maxFamiliar:
		s.stranger = familiar{Glance: g}
		return &s.stranger
	case g == f.Glance:
		*f = familiar{text: text, Glance: g, gap: sqltext.GapBetween(f.text, text)}
	default:
		*f = familiar{text: text, Glance: g}
	}
	return f
}
