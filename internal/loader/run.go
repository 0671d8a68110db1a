package loader

import (
	"time"

	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/recognize"
	"github.com/cmpsql/cmpsql/internal/stats"
)

const (
	// minLoop is how many runs of a statement make a loop. Learning takes two, and a block has to save three.
	minLoop = 5
	// maxLearning is how many runs it may take to find a list. Each level of a nested loop needs one more.
	maxLearning = 16
	// maxRuns is how many statements are counted at once.
	maxRuns = 16
)

// A run is what one transaction or scope has done with one statement.
type run struct {
	statement *readahead.Statement
	source    *readahead.Statement // that pattern was found for
	pattern   *stats.Pattern       // nil until it is a loop
	epoch     uint64               // the cache's, when it last ran
	shape     *recognize.Shape     // nil unless it is known to read mapped tables
	listless  bool                 // it may be a loop that has no list, or may be learned yet
	caller    stats.Caller         // where it was then, unless that is known
	setback   stats.Reason         // why its latest block failed

	sent, served int
	took         time.Duration // by its runs while it was slight
	// Of those sent, the ones that have been counted as unbatched, and as hits that might have been.
	unbatched, foreseen int
	// short counts those whose keys were in lists too short for a block. They need no remedy.
	short int
}

type runs struct {
	slots [maxRuns]run
	used  int
}

// of returns a statement's run. The one that has had least makes room.
func (rs *runs) of(s *readahead.Statement) *run {
	least := 0
	for i := range rs.used {
		r := &rs.slots[i]
		if r.statement == s {
			return r
		}
		if r.sent+r.served < rs.slots[least].sent+rs.slots[least].served {
			least = i
		}
	}
	if rs.used < maxRuns {
		least = rs.used
		rs.used++
	}
	rs.slots[least] = run{statement: s}
	return &rs.slots[least]
}

// interrupted reports a statement that is about to be a loop, and last ran in another epoch.
func (rs *runs) interrupted(s *readahead.Statement, epoch uint64) bool {
	for i := range rs.used {
		if r := &rs.slots[i]; r.statement == s {
			return r.sent+1 >= minLoop && r.epoch != epoch
		}
	}
	return false
}

// rebase gives the current epoch a new number. Any earlier one gets 0.
func (rs *runs) rebase(from, to uint64) {
	for i := range rs.used {
		if r := &rs.slots[i]; r.epoch == from {
			r.epoch = to
		} else {
			r.epoch = 0
		}
	}
}

// noteSent counts a call that has no answer. The totals have it when it is sent.
func (r *run) noteSent(epoch uint64) {
	if r.sent, r.epoch = r.sent+1, epoch; r.pattern != nil {
		r.pattern.Counts[stats.Direct].Add(1)
	}
}

// direct counts the calls that were sent, and would have been with read-ahead.
func (r *run) direct() int { return r.sent - r.foreseen }

// looping reports a loop that is mostly not batched.
func (r *run) looping() bool { return r.direct() >= minLoop && r.direct() > r.served }
