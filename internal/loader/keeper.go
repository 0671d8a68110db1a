package loader

import (
	"database/sql/driver"

	"github.com/cmpsql/cmpsql/internal/dialect"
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
	columns []*recycled
}

// recycled is one column's memory, with a value for each length, as making one allocates.
type recycled struct {
	bytes  [maxRecycled]byte
	values [maxRecycled + 1]driver.Value
}

func (k *keeper) keep(row []driver.Value, d *dialect.Dialect) {
	if d.OneResultAtATime {
		k.move(row, d.OverwritesRows)
	}
}

func (k *keeper) move(row []driver.Value, overwrites bool) {
	for i, v := range row {
		switch b, _ := v.([]byte); {
		case len(b) == 0:
		case k.kept > freshBytes && overwrites && len(b) <= maxRecycled:
			row[i] = k.recycle(i, b)
		default:
			row[i] = k.fresh(b)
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

func (k *keeper) recycle(column int, b []byte) driver.Value {
	for len(k.columns) <= column {
		k.columns = append(k.columns, nil)
	}
	if k.columns[column] == nil {
		k.columns[column] = new(recycled)
	}
	r := k.columns[column]
	n := copy(r.bytes[:], b)
	if r.values[n] == nil {
		r.values[n] = r.bytes[:n:n]
	}
	return r.values[n]
}
