package readahead

import (
	"slices"

	"github.com/cmpsql/cmpsql/internal/rowset"
)

// An Answer is the result of a lookup for one key.
type Answer struct {
	// Rows must not be changed.
	Rows []rowset.Row

	block *Block
	empty *rowset.Header // describes it if it has no rows
	key   string
	// claims has one for each list that feeds the lookup this key, the block's own first.
	claims []claim
	// served counts its turns so far, and listed those that it is known to have.
	served, listed int32
	listRow        int32 // where its rows start in its block's list
	// early reports that it has used a claim on a row that the program may not have been given yet.
	early bool
	used  bool
	chain uint32 // one past that in which it was last served with no claim
	hash  uint32 // of its key
}

// A claim is the listings on one track that an answer has yet to be served for.
type claim struct {
	track   *track
	rows    []int
	ordinal int // the key's place among those that the track's window has fetched
}

// spent reports whether the answer has been served for each of its listings.
func (a *Answer) spent() bool { return len(a.nextClaim().rows) == 0 }

// nextClaim returns the claim that a lookup most likely comes from: that
// whose next listing is nearest to where its loop is.
func (a *Answer) nextClaim() *claim {
	best := &a.claims[0]
	for i := range a.claims[1:] {
		if c := &a.claims[i+1]; len(c.rows) > 0 && (len(best.rows) == 0 || c.distance() < best.distance()) {
			best = c
		}
	}
	return best
}

// claimFrom returns a claim with listings left in a result of s, or nil.
func (a *Answer) claimFrom(s *Statement) *claim {
	for i, c := range a.claims {
		if len(c.rows) > 0 && c.track.window.pattern.source == s.id {
			return &a.claims[i]
		}
	}
	return nil
}

func (c *claim) distance() int { return c.track.distance(c.rows[0]) }

// inherit takes on the listings of an older answer, whose place it is about to take.
func (a *Answer) inherit(old *Answer) {
	a.early = old.early
	for _, c := range old.claims {
		switch own := &a.claims[0]; {
		case c.track == own.track:
			own.rows = append(own.rows, c.rows...)
		case len(c.rows) > 0 && c.track.list != nil:
			a.claims = append(a.claims, claim{track: c.track, rows: slices.Clone(c.rows), ordinal: c.ordinal})
		}
	}
}

// size returns the memory that the answer takes apart from its rows.
func (a *Answer) size() int64 {
	size := answerSize + rowset.SizeOf(a.key)
	for _, c := range a.claims {
		size += claimSize + listingSize*int64(len(c.rows))
	}
	return size
}

// setMarks changes those of the answer's listings that have one mark to another.
func (a *Answer) setMarks(from, to mark) {
	for _, c := range a.claims {
		for _, row := range c.rows {
			if c.track.mark(row) == from {
				c.track.setMark(row, to)
			}
		}
	}
}

// spend frees the answer's listings to be loaded again.
func (a *Answer) spend() {
	a.setMarks(markLoaded, markFree)
	for i := range a.claims {
		a.claims[i].rows = nil
	}
}

// Header describes the answer as it stands before its first row is read.
func (a *Answer) Header() *rowset.Header {
	if len(a.Rows) > 0 {
		return a.Rows[0].Header
	}
	return a.empty
}

// Close says that the program has finished with the answer.
func (a *Answer) Close() {
	b := a.block
	if b == nil {
		return
	}
	if b.readers--; b.readers == 0 && b.withdrawn {
		b.free()
	}
}

// Detach closes the answer, and returns one with the same rows that has no
// more to do with the cache.
func (a *Answer) Detach() *Answer {
	defer a.Close()
	return &Answer{Rows: a.Rows, empty: a.empty}
}
