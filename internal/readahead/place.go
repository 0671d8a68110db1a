package readahead

import (
	"slices"

	"github.com/cmpsql/cmpsql/internal/model"
)

// A Place is where a key stands in the list that it is loaded with.
type Place struct {
	// Listed reports that a list of the entity has the key, if only one with no windows.
	Listed bool
	// Foreign reports that the list only refers to the entity.
	Foreign bool
	// ReadAhead is that of the list. It has no Group unless the list has windows.
	ReadAhead model.ReadAhead

	listing *listing
	row     int
}

// Locate finds the key in the latest list that holds it. An entity's own
// lists come before the foreign keys that refer to it.
func (c *Cache) Locate(a *Ask) (at Place) {
	s, pace := c.stateOf(a.Index.Owner), c.paceOf(a.Index)
	// A self-relation's targets must not draw the loop off the list that it is going through.
	onCourse := pace.listing.ahead(a.key.text)
	for _, foreign := range []bool{false, true} {
		for _, l := range slices.Backward(s.listings) {
			if l.Foreign != foreign || l.muted && at.Listed || onCourse && l.list.block != nil && l != pace.listing {
				continue
			}
			rows := l.rowsWith(a.key.text)
			if len(rows) == 0 {
				continue
			}
			if at.Listed = true; l.muted {
				continue
			}
			if pace.listing != l {
				pace.lone = 0
			}
			i, _ := slices.BinarySearch(rows, int32(l.cursor))
			l.cursor, l.used, s.current, pace.listing = int(rows[i%len(rows)]), c.nextTick(), l, l
			return Place{Listed: true, Foreign: l.Foreign, ReadAhead: l.ReadAhead, listing: l, row: l.cursor}
		}
		if at.Listed {
			break
		}
	}
	return at
}

// timesListed counts how often the program has been given a key. Of the
// lists from before the given tick, only the one that has it most counts.
func (s *entityState) timesListed(key string, since uint64) int {
	recent, old := s.tallies[key].count, 0
	for _, l := range s.listings {
		switch {
		case l.list.block != nil: // what is served of it is tallied
		case l.list.born > since:
			recent += len(l.rowsWith(key))
		default:
			old = max(old, len(l.rowsWith(key)))
		}
	}
	return recent + old
}

// inTurn reports whether a key comes first, or next after the latest one
// served, in a list from before the given tick.
func (s *entityState) inTurn(key string, before uint64) bool {
	for _, l := range slices.Backward(s.listings) {
		if l.list.born > before {
			continue
		}
		rows := l.rowsWith(key)
		for _, row := range rows[:min(len(rows), maxRepeats)] {
			if row == 0 {
				return true
			}
			if previous, _ := textOf(l.key(int(row)-1), nil); previous == s.lastKey {
				return true
			}
		}
	}
	return false
}
