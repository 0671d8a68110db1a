package loader

import (
	"slices"

	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// recentTexts is how many a connection remembers.
const recentTexts = 8

// recent has the statements that a connection ran last, so that a loop takes
// no lock that other connections share.
type recent struct {
	generation uint64 // of the connector's cache, which has to see once in each that they are in use
	entries    [recentTexts]struct {
		text      string
		statement *statement
	}
	next int
}

func (r *recent) statement(s *Shared, text string) *statement {
	if generation := s.generation.Load(); generation != r.generation {
		*r = recent{generation: generation}
	}
	for i := range r.entries {
		if e := &r.entries[i]; e.text == text && e.statement != nil {
			return e.statement
		}
	}
	st := s.statement(text)
	if len(text) <= maxCachedText {
		r.entries[r.next].text, r.entries[r.next].statement = text, st
		r.next = (r.next + 1) % recentTexts
	}
	return st
}

// inert has the latest texts for which [sqltext.OnlyRows] held.
type inert struct {
	texts [recentTexts]string
	next  int
}

// isInert reports a text that leaves the schema, the session and the transaction as they are.
func (s *Session) isInert(text string) bool {
	known := &s.inert
	if text != "" && slices.Contains(known.texts[:], text) {
		return true
	}
	if !sqltext.OnlyRows(s.shared.dialect.Syntax, text) {
		return false
	}
	if len(text) <= maxCachedText {
		known.texts[known.next], known.next = text, (known.next+1)%recentTexts
	}
	return true
}
