package readahead

import (
	"sync"
	"time"
)

// The window's size follows its use:
//
//	          each block              answers dropped
//	first ───► grow ×4 ───► … page ───► size that was used ───► next time
//	                                         │ too few used, or a block failed
//	                                         ▼
//	                         a strike; from the second on, wait for
//	                         4, 8, 16, … lookups in a row before a block
const (
	firstWindow = 32
	minWindow   = 8
	growth      = 4
	// smallAnswer is in bytes.
	smallAnswer = 1 << 10

	// minListings is the fewest lookups that a block must stand for, since
	// its savepoint is a round trip too.
	minListings = 3
	// keysPerHit is how many unused keys cost as much as a round trip saves.
	keysPerHit = 64
	// trialBlocks is how many blocks a loop gets before their hits are counted.
	trialBlocks = maxTracks
	maxStrikes  = 12

	// On a list longer than a page, a loop gets probationKeys beyond its
	// first window until it has made probationLookups, and keysPerLookup for
	// each lookup from then on.
	probationLookups = 32
	probationKeys    = 64
	keysPerLookup    = 32

	// slowMargin keeps noise from passing for slow blocks.
	slowMargin = 500 * time.Millisecond
)

// A habit is what a pattern's windows have learned, over all transactions.
type habit struct {
	mu      sync.Mutex
	size    int // of the next first window; 0 until one has settled
	strikes int
}

func (h *habit) get() (size, patience int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if size = h.size; size == 0 {
		size = firstWindow
	}
	if h.strikes >= 2 {
		patience = 1 << h.strikes
	}
	return size, patience
}

func (h *habit) isNew() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.size == 0 && h.strikes == 0
}

// waiting reports whether the pattern's blocks have stopped.
func (h *habit) waiting() bool {
	_, patience := h.get()
	return patience > 0
}

type outcome uint8

const (
	undecided outcome = iota
	paid
	wasted
)

// record notes an outcome, and a new size unless that is 0.
func (h *habit) record(o outcome, size int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if size > 0 {
		h.size = max(size, minWindow)
	}
	switch o {
	case paid:
		h.strikes = 0
	case wasted:
		h.strikes = min(h.strikes+1, maxStrikes)
	}
}

// A window sizes the blocks of one pattern in one transaction.
type window struct {
	pattern     *pattern
	loop        *loop
	current     *track // where the loop was last seen
	interrupted bool   // it has settled before in this transaction
	usage
}

// usage counts what happened since the window last settled.
type usage struct {
	first, last int // sizes allowed to the first and the latest block
	lookups     int
	blocks      int
	restarts    int // times that it went back over a list with other constants
	fetched     int // keys loaded
	hits        int
	reach       int  // how far into the fetched keys the program went
	exhausted   bool // the latest window ran to the end of its list
	cost        time.Duration
}

func (w *window) hit(ordinal int) {
	w.lookups++
	w.hits++
	w.reach = max(w.reach, ordinal+1)
}

// miss counts a lookup that had no answer, and returns how many keys to load for it.
func (w *window) miss(pageSize int, longList func() bool) int {
	switch {
	case w.churning():
		w.pattern.habit.record(wasted, 0)
		w.lookups++
		return 0
	case w.blocks >= trialBlocks && w.fewHits(), w.slow():
		w.settle(pageSize)
	case w.outcome() == paid:
		w.pattern.habit.record(paid, 0)
	}
	w.lookups++
	size, patience := w.pattern.habit.get()
	if w.blocks == 0 {
		if w.lookups <= patience {
			return 0
		}
		w.first = size
		return min(size, pageSize)
	}
	size = min(w.last*growth, pageSize)
	if w.hits >= firstWindow-1 && w.hits+w.blocks >= w.fetched && !longList() {
		return pageSize // every key has been used, and the rest are no more than a page
	}
	allowance := probationKeys
	if w.lookups > probationLookups {
		allowance = keysPerLookup * w.lookups
	}
	if left := w.first + allowance - w.fetched; left < size && longList() {
		return left
	}
	return size
}

func (w *window) loaded(keys int, took time.Duration) {
	w.last = max(keys, minWindow)
	w.reach = w.fetched + 1
	w.fetched += keys
	w.blocks++
	w.cost += took
}

func (w *window) failed(keys int) {
	w.pattern.habit.record(wasted, max(1, keys/growth))
	w.interrupted, w.usage = true, usage{}
}

// excess is the time that blocks took beyond what is allowed for so many lookups.
func (w *window) excess(lookups int) time.Duration {
	return w.cost - time.Duration(w.loop.slowdown*lookups)*time.Duration(w.loop.statement.directTime.Load())
}

func (w *window) fewHits() bool { return w.hits < (minListings-1)*max(1, w.blocks) }

// churning reports constants that change more often than they can be
// followed. The pattern has most likely taken the key for one.
func (w *window) churning() bool { return w.restarts > maxTracks && w.lookups < w.restarts*minWindow }

// slow reports blocks that would not pay even if every key were used. While
// the loop runs, more hits may be to come.
func (w *window) slow() bool { return w.excess(w.fetched) > slowMargin }

func (w *window) outcome() outcome {
	switch excess := w.excess(w.hits + w.blocks); {
	case w.fewHits(), w.churning(), w.hits*keysPerHit < w.fetched, excess > slowMargin:
		return wasted
	case excess > slowMargin/8:
		return undecided
	default:
		return paid
	}
}

// settle passes on what the loop used, and starts to count afresh.
func (w *window) settle(pageSize int) {
	if w.blocks > 0 {
		size, o := w.reach+w.reach/4+2, w.outcome()
		switch {
		case o == wasted:
			size = min(size, w.fetched/growth+1)
		case w.exhausted && !w.interrupted && 4*w.reach >= 3*w.fetched:
			size = pageSize // the loop takes its whole list, however long
		}
		w.pattern.habit.record(o, size)
		w.interrupted = true
	}
	w.usage = usage{}
}
