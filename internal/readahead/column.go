package readahead

import (
	"database/sql/driver"

	"github.com/cmpsql/cmpsql/internal/rowset"
)

// unlisted stands for a value too large to be a key.
type unlisted struct{}

// A column has one value for each row of a list.
type column struct {
	cells  []driver.Value // nil once dropped to save memory
	size   int64
	gone   bool
	census *census // nil until it is needed
}

// room is where a list starts. Most results have one row, and pass theirs on.
type room struct {
	columns []column
	cells   []driver.Value
}

func (l *List) makeColumns(width int) {
	if l.listings == nil && l.source.ignored() {
		l.expected = min(l.expected, shortList)
	}
	rows := max(firstRows, min(l.expected, longestGuess))
	if n := len(l.room.columns); n < width || n > 2*width+2 {
		l.room = room{make([]column, width), make([]driver.Value, width*firstRows)}
	}
	l.columns = l.room.columns[:width]
	for i := range l.columns {
		if l.columns[i].cells = l.room.cells[i*firstRows:][:0:firstRows]; rows > firstRows {
			l.columns[i].cells = make([]driver.Value, 0, rows)
		}
	}
}

func listable(cell driver.Value) driver.Value {
	if rowset.SizeOf(cell) > maxCellSize {
		return unlisted{}
	}
	return cell
}

// sizeOf is what listing row costs, with a mark for each track that may follow it.
func (l *List) sizeOf(row []driver.Value) int64 {
	size := int64(maxTracks)
	for i, cell := range row {
		if !l.columns[i].gone {
			size += rowset.SizeOf(listable(cell))
		}
	}
	return size
}

// dropColumn gives up the largest column that no pattern follows, unless it is the last.
func (l *List) dropColumn() bool {
	followed := l.source.followed.Load()
	var largest *column
	kept := 0
	for i := range l.columns {
		if col := &l.columns[i]; !col.gone {
			kept++
			if followed&(1<<i) == 0 && (largest == nil || col.size >= largest.size) {
				largest = col
			}
		}
	}
	if largest == nil || kept == 1 {
		return false
	}
	l.cache.releaseFromList(l, largest.size)
	*largest = column{gone: true}
	return true
}

// cell returns a value, or one that matches nothing if it was not kept.
func (l *List) cell(row, col int) driver.Value {
	if col >= len(l.columns) || l.columns[col].gone {
		return unlisted{}
	}
	return l.columns[col].cells[row]
}
