package readahead

import (
	"sync/atomic"
	"time"
)

// Setting a cache up and loading a block cost more than a few quick lookups.
// A statement is slight once experience shows that this is all it is used for:
//
//	            Patience transactions in a row that did not repay
//	ordinary ────────────────────────────────────────────────► slight
//	         ◄────────────────────────────────────────────────
//	            one that does, or lookups that are not quick
//
// [Notes] then stand in for a cache, as far as a list of Ample rows.

// Thrift says when a statement is slight. Under the zero Thrift none is.
type Thrift struct {
	// Ample is how many lookups repay any block.
	Ample int
	// Quick is how long a lookup's runs may take together, for fewer not to.
	Quick    time.Duration
	Patience int32
}

const (
	// A slight lookup wins a point in each transaction, and pays a fine for each run past
	// Quick. It starts with firstCredit and can have maxCredit, so noise does not decide.
	fine        = 2
	firstCredit = 4
	maxCredit   = 64
	// retrial is how many times longer the wait is after losing them all.
	retrial = 8
)

// slightness is a statement's standing. A lost update does no harm.
type slightness struct {
	points atomic.Int32
	served atomic.Bool // it is a lookup that has had answers from blocks
}

// Slight reports whether s is.
func (t *Thrift) Slight(s *Statement) bool {
	return t.Ample > 0 && s.slight.points.Load() >= t.Patience
}

// Spared reports a lookup that would be in blocks if it were not slight.
func (t *Thrift) Spared(s *Statement) bool { return t.Slight(s) && s.slight.served.Load() }

// Repaid reports whether a transaction's blocks stood for enough lookups.
func (t *Thrift) Repaid(blocks, hits int) bool { return blocks > 0 && blocks+hits >= blocks*t.Ample }

// NoteTransaction follows one that had a cache. served says that s had answers from it.
func (t *Thrift) NoteTransaction(s *Statement, served, repaid bool) {
	if served && !s.slight.served.Load() {
		s.slight.served.Store(true)
		s.slight.points.Store(0)
	}
	switch points := s.slight.points.Load(); {
	case repaid:
		if points > 0 {
			s.slight.points.Store(0)
		}
	case points == t.Patience-1:
		s.slight.points.Store(t.Patience + firstCredit)
	case points < t.Patience:
		s.slight.points.Store(points + 1)
	}
}

// NoteLookup follows a run of a lookup that has been spared. It returns the
// time that counts against it, given that of its earlier runs in the transaction.
func (t *Thrift) NoteLookup(s *Statement, before, took time.Duration) time.Duration {
	total := before + min(took, t.Quick/2) // one stall is no evidence
	switch points := s.slight.points.Load(); {
	case points < t.Patience:
	case total >= t.Quick && points-fine < t.Patience:
		s.slight.points.Store(t.Patience - retrial*t.Patience)
	case total >= t.Quick:
		s.slight.points.Store(points - fine)
	case before == 0 && points < t.Patience+maxCredit:
		s.slight.points.Store(points + 1)
	}
	return total
}
