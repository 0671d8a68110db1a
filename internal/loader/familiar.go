package loader

import (
	"github.com/cmpsql/cmpsql/internal/catalog"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// maxFamiliar is the longest text that is kept. The database's work on a longer one hides ours.
const maxFamiliar = 1 << 10

// familiars has a connection's latest texts, two for each length. After a driver's
// work the processor's caches are cold, so it pays to run less code.
type familiars [64][2]familiar

// A familiar is all that a statement with no transaction needs to know of its
// text. It also stands for those that differ from that only in the gaps.
type familiar struct {
	text string
	gaps sqltext.Gaps
	sqltext.Glance
	family family
	// pure is the catalog's verdict, for as long as it honours the lease.
	pure  bool
	lease *catalog.Lease
}

// familiar returns what is good until the next call.
func (s *Session) familiar(text string) *familiar {
	pair := &s.familiars[len(text)%len(s.familiars)]
	for i := range pair {
		if f := &pair[i]; f.gaps.Fit(f.text, text) {
			return f
		}
	}
	return s.meet(pair, text)
}

// meet takes a text that neither of a pair stands for.
func (s *Session) meet(pair *[2]familiar, text string) *familiar {
	g := sqltext.GlanceAt(s.shared.syntax, text)
	if len(text) > maxFamiliar {
		s.stranger = familiar{Glance: g}
		return &s.stranger
	}
	for i := range pair {
		if f := &pair[i]; f.Glance == g && f.gaps.Widen(f.text, text) {
			f.lease = nil
			return f
		}
	}
	pair[0], pair[1] = familiar{text: text, Glance: g}, pair[0]
	return &pair[0]
}
