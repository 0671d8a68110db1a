package readahead

import "slices"

// maxCandidates bounds the rows tried for a value that a column repeats.
const maxCandidates = 256

// A fit is a way to explain two lookups as two rows of one list.
type fit struct {
	list       *List
	keys       []keyColumn
	earlierRow int
	distance   int // between the two rows
	repeats    int // of the earlier key in its column
}

// better prefers the shorter step, then the earlier start. Small integers
// often match by chance, so a tie goes to the list with more to load.
func (f fit) better(than fit) bool {
	switch {
	case than.list == nil:
		return true
	case f.distance != than.distance:
		return f.distance < than.distance
	case f.earlierRow != than.earlierRow:
		return f.earlierRow < than.earlierRow
	case len(f.keys) != len(than.keys):
		return len(f.keys) > len(than.keys)
	default:
		return f.list.rows > than.list.rows
	}
}

// fit returns the best explanation of the loop's latest lookup together
// with one shortly before it. Its list is nil if there is none.
func (c *Cache) fit(l *loop, onlySent bool) fit {
	var best fit
	latest, _ := l.earlier(0)
	for n := 1; best.list == nil || best.distance > nearby || best.repeats > 1; n++ {
		before, ok := l.earlier(n)
		if !ok {
			break
		}
		// Or a poll for a status would pass for a loop over rows that have it.
		if l.loose && slices.Equal(before.args, latest.args) {
			continue
		}
		var f fit
		for _, list := range slices.Backward(c.lists) {
			if list.born < before.tick && !list.closedTo(l.apart) && (list.sent || !onlySent) && c.effort.fit >= 0 {
				f = c.fitList(list, before.args, latest.args, l.bound, f)
			}
		}
		if f.list == nil || l.statement.stopped(f.list.source, f.keys) {
			continue
		}
		// A status or a flag stands in some nearby row by chance. An id does not.
		if best.list == nil || f.distance < best.distance && best.distance > nearby ||
			f.distance <= nearby && f.repeats < best.repeats {
			best = f
		}
	}
	return best
}

// fitList improves on best with one list, if it can.
func (c *Cache) fitList(list *List, before, latest []value, bound int, best fit) fit {
	for _, arg := range leadArgs(before, latest) {
		for col := range list.columns {
			from := c.rowsWith(list, col, before[arg])
			if from == nil {
				continue
			}
			to := c.rowsWith(list, col, latest[arg])
			for _, a := range from {
				// Of the rows that repeat a value, those on either side are likeliest.
				i, _ := slices.BinarySearch(to, a)
				for _, b := range to[max(i-1, 0):min(i+2, len(to))] {
					f := fit{list: list, earlierRow: a, distance: max(a-b, b-a), repeats: len(from)}
					if a == b || best.list != nil && f.distance > best.distance {
						continue
					}
					if f.keys = keysAt(list, a, b, before, latest, bound); f.keys != nil && f.better(best) {
						best = f
					}
				}
			}
		}
	}
	return best
}

// leadArgs returns the arguments to search a list for: one that changed,
// or all if none did, as a key may repeat.
func leadArgs(before, latest []value) []int {
	var all []int
	for i := range latest {
		if before[i] != latest[i] {
			return []int{i}
		}
		all = append(all, i)
	}
	return all
}

// rowsWith returns the first rows that hold v in a column.
func (c *Cache) rowsWith(list *List, col int, v value) []int {
	var rows []int
	for row, cell := range list.columns[col].cells {
		if c.effort.fit--; v.comesFrom(cell) {
			if rows = append(rows, row); len(rows) == maxCandidates {
				break
			}
		}
	}
	return rows
}

// keysAt pairs arguments with the columns that hold them in both rows. It
// returns nil if an argument changed and no column explains it. One that was
// not bound is a key only if it changed. If none changed, each must be a key.
func keysAt(list *List, a, b int, before, latest []value, bound int) []keyColumn {
	var keys []keyColumn
	for arg := range latest {
		if arg >= bound && before[arg] == latest[arg] {
			continue
		}
		k := keyColumn{arg: arg, column: -1, kind: max(before[arg].kind, latest[arg].kind)}
		if least := min(before[arg].kind, latest[arg].kind); least != k.kind && least != kindNull {
			return nil // a pattern's keys have one type
		}
		for col := range list.columns {
			if k.kind == kindNull || !before[arg].comesFrom(list.cell(a, col)) || !latest[arg].comesFrom(list.cell(b, col)) {
				continue
			}
			// Two arguments seldom come from one column: (1,1), (2,2) is chance.
			taken := slices.ContainsFunc(keys, func(other keyColumn) bool { return other.column == col })
			if k.column < 0 || !taken {
				k.column = col
			}
			if !taken {
				break
			}
		}
		if k.column >= 0 {
			keys = append(keys, k)
		} else if before[arg] != latest[arg] || slices.Equal(before, latest) {
			return nil
		}
	}
	return keys
}
