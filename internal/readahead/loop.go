package readahead

import (
	"slices"

	"github.com/cmpsql/cmpsql/internal/model"
)

const (
	// maxTracks bounds how many lists, or sets of constants, a loop follows at once.
	maxTracks = 8
	// historySize is how many lookups are kept to learn from, so that a turn
	// of the loop may run the statement once for each track.
	historySize = maxTracks + 1
	// maxTurn is the most lookups in one turn of a loop that can be learned.
	maxTurn = 256
)

// A loop is one transaction's lookups of one statement.
type loop struct {
	statement *Statement
	slowdown  int
	loose     bool
	bound     int           // see [Args]
	apart     *model.Entity // of the lookup in hand
	answers   index
	windows   []*window
	tracks    []*track // oldest first

	history    [historySize]observation // a ring
	first      observation              // since the last drop, as a long turn would push it out of history
	observed   int                      // lookups since the last drop
	lastTick   uint64
	forecast   int   // lookups since the last drop that would have been in blocks
	pooled     *List // see [Cache.PooledList]
	servedMark int   // the cache's servedCount when the loop was last served
}

type observation struct {
	args []value
	tick uint64
}

func (l *loop) observe(args *Args, tick uint64) {
	l.bound, l.loose = args.Bound, args.Loose
	if l.first.args == nil {
		n := len(args.values)
		room := make([]value, (historySize+1)*n)
		for i := range l.history {
			l.history[i].args = room[i*n:][:0:n]
		}
		l.first.args = room[historySize*n:]
	}
	o := &l.history[l.observed%historySize]
	o.args, o.tick = append(o.args[:0], args.values...), tick
	if l.observed == 0 {
		l.first = observation{args: append(l.first.args[:0], args.values...), tick: tick}
	}
	l.observed++
	l.lastTick = tick
}

// forget keeps lookups on either side of a write from looking like a loop worth loading.
func (l *loop) forget() { l.observed = 0 }

// earlier returns the lookup that came n before the latest. Just past those that are kept is the first.
func (l *loop) earlier(n int) (observation, bool) {
	if n == historySize && l.observed > n && l.observed <= maxTurn {
		return l.first, true
	}
	if n >= min(l.observed, historySize) {
		return observation{}, false
	}
	return l.history[(l.observed-1-n)%historySize], true
}

func (l *loop) windowOf(p *pattern) *window {
	if i := slices.IndexFunc(l.windows, func(w *window) bool { return w.pattern == p }); i >= 0 {
		return l.windows[i]
	}
	if len(l.windows) == maxPatterns {
		l.windows = slices.Delete(l.windows, 0, 1)
	}
	w := &window{pattern: p, loop: l}
	l.windows = append(l.windows, w)
	return w
}

// A mark is the state of one listing, that is, one row of a list.
type mark uint8

const (
	markFree   mark = iota
	markLoaded      // an answer is waiting for it
	markUsed        // the program has looked it up
)

// A track is a loop's progress along one list.
type track struct {
	loop      *loop
	window    *window
	list      *List
	constants string
	marks     []mark // by row; rows past its end are free
	loaded    uint64 // the tick of its first block, or 0
	cursor    int    // the row last looked up, or -1

	wentForward, wentBack bool
}

func (l *loop) trackOf(p *pattern, list *List, constants string) *track {
	for _, t := range l.tracks {
		if t.window.pattern == p && t.list == list && t.constants == constants {
			return t
		}
	}
	return nil
}

// follow returns the track for a lookup, opening it if need be.
func (c *Cache) follow(l *loop, p *pattern, list *List, args []value) (t *track, opened bool) {
	constants := p.constants(args)
	if t := l.trackOf(p, list, constants); t != nil {
		return t, false
	}
	if len(l.tracks) == maxTracks {
		idle := slices.IndexFunc(l.tracks, func(t *track) bool { return t.window.current != t })
		c.closeTrack(l.tracks[max(idle, 0)])
	}
	t = &track{loop: l, window: l.windowOf(p), list: list, constants: constants, cursor: -1}
	if t.window.current != nil && t.window.current.list == list {
		t.window.restarts++
	}
	l.tracks = append(l.tracks, t)
	list.tracks = append(list.tracks, t)
	return t, true
}

// closeTrack leaves the track's answers to be served.
func (c *Cache) closeTrack(t *track) {
	same := func(other *track) bool { return other == t }
	t.loop.tracks = slices.DeleteFunc(t.loop.tracks, same)
	t.list.tracks = slices.DeleteFunc(t.list.tracks, same)
	t.list.unmarked, t.marks, t.list = true, nil, nil
}

func (t *track) mark(row int) mark {
	if row < len(t.marks) {
		return t.marks[row]
	}
	return markFree
}

func (t *track) setMark(row int, m mark) {
	if t.list == nil {
		return
	}
	if row >= len(t.marks) {
		t.marks = append(t.marks, make([]mark, row+1-len(t.marks))...)
	}
	t.marks[row] = m
}

// visit records that the program looked up the key in row.
func (t *track) visit(row int) {
	if t.cursor >= 0 {
		t.wentForward = t.wentForward || row > t.cursor
		t.wentBack = t.wentBack || row < t.cursor
	}
	t.cursor = row
	t.window.current = t
	t.setMark(row, markUsed)
}

// distance is how far row lies from the row last looked up.
func (t *track) distance(row int) int { return max(row-t.cursor, t.cursor-row) }
