package loader

import (
	"database/sql/driver"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/rowset"
)

const (
	// maxBuffer bounds the memory that a value shares with its neighbours, in bytes.
	maxBuffer = 4 << 10
	// freshBytes is how much of a result a driver that overwrites its rows may happen to leave intact.
	freshBytes = 64 << 10
	// maxRecycled is the longest value whose memory is used again.
	maxRecycled = 255
)

// A keeper moves each row's bytes out of the driver's buffer, which a spill
// would reuse while the program is still on the row. It overwrites them only
// where the driver would have, as Scanners come to rely on those that do not.
type keeper struct {
	buffer  []byte
	kept    int
	columns []*recycled // nil at first, and for those that are not
}

// recycled is one column's memory, with a value for each length, as making one allocates.
type recycled struct {
	bytes  [maxRecycled]byte
	values [maxRecycled + 1]driver.Value
}

// keep takes the row that rows is on.
func (k *keeper) keep(row []driver.Value, rows driver.Rows, d *dialect.Dialect) {
	for i := 0; d.OneResultAtATime && i < len(row); i++ {
		switch b, _ := row[i].([]byte); {
		case len(b) == 0:
		case i < len(k.columns) && k.columns[i] != nil && len(b) <= maxRecycled:
			row[i] = k.columns[i].hold(b)
		default:
			if row[i] = k.fresh(b); k.kept > freshBytes && k.columns == nil && d.Overwrites != nil {
				k.startRecycling(rows, len(row), d)
			}
		}
	}
}

// recycle is keep for the usual row of a long result, and reports false for any other.
// It makes no call, not even to copy, as that would add 2% to a scan.
func (k *keeper) recycle(row []driver.Value) bool {
	const word = 8
	for i, v := range row {
		b, _ := v.([]byte)
		n := len(b)
		if n == 0 {
			continue
		}
		if i >= len(k.columns) {
			return false
		}
		r := k.columns[i]
		switch {
		case r == nil || n > maxRecycled || r.values[n] == nil:
			return false
		case n < word:
			for at, c := range b { //nolint:staticcheck // copy is a call
				r.bytes[at] = c
			}
		default:
			for at := n - word; at > 0; at -= word {
				*(*[word]byte)(r.bytes[at:]) = [word]byte(b[at:])
			}
			*(*[word]byte)(r.bytes[:]) = [word]byte(b)
		}
		row[i] = r.values[n]
	}
	return true
}

func (k *keeper) startRecycling(rows driver.Rows, width int, d *dialect.Dialect) {
	k.columns = make([]*recycled, width)
	for i := range width {
		if d.Overwrites(rowset.TypeOf(rows, i)) {
			k.columns[i] = new(recycled)
		}
	}
}

func (k *keeper) fresh(b []byte) []byte {
	if cap(k.buffer)-len(k.buffer) < len(b) {
		k.buffer = make([]byte, 0, max(len(b), min(2*cap(k.buffer), maxBuffer)))
	}
	k.buffer, k.kept = append(k.buffer, b...), k.kept+len(b)
	return k.buffer[len(k.buffer)-len(b) : len(k.buffer) : len(k.buffer)]
}

func (r *recycled) hold(b []byte) driver.Value {
	n := copy(r.bytes[:], b)
	if r.values[n] == nil {
		r.values[n] = r.bytes[:n:n]
	}
	return r.values[n]
}
