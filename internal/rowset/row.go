package rowset

import (
	"bytes"
	"database/sql/driver"
	"time"
)

// A Row is one stored row. Each has a header because some drivers report
// column types by the row that they are on.
type Row struct {
	Header *Header
	Values []driver.Value
}

// Sizes in bytes on a 64-bit machine, rounded up for the slack that append
// and the allocator leave.
const (
	// CellSize is the cost of a slot that holds a value.
	CellSize = 20
	// RowSize is the cost of a row, apart from its values.
	RowSize = 80

	boxSize    = 24
	zoneSize   = 192
	columnSize = 160 // its type and name
)

// SizeOf estimates the memory that storing v takes. It errs high.
func SizeOf(v driver.Value) int64 {
	switch v := v.(type) {
	case nil, bool:
		return CellSize
	case int64, float64:
		return CellSize + 8
	case string:
		return CellSize + boxSize + allocated(len(v))
	case []byte:
		return CellSize + boxSize + allocated(len(v))
	case time.Time:
		if zone := v.Location(); zone != time.UTC && zone != time.Local {
			return CellSize + boxSize + zoneSize // parsing makes one for each value
		}
		return CellSize + boxSize
	default:
		return CellSize + boxSize
	}
}

// allocated allows for Go's size classes, and its pages above them.
func allocated(n int) int64 { return int64(n + min(n/4, 8<<10) + 8) }

// SizeOfRow estimates the memory that storing a row of values takes.
func SizeOfRow(values []driver.Value) int64 {
	size := int64(RowSize)
	for _, v := range values {
		size += SizeOf(v)
	}
	return size
}

// Size estimates the memory that h takes.
func (h *Header) Size() int64 { return int64(1+len(h.Types)) * columnSize }

// Own returns v, or a copy if its maker or its reader could change it.
func Own(v driver.Value) driver.Value {
	if b, ok := v.([]byte); ok {
		return bytes.Clone(b)
	}
	return v
}

// Copy fills dst with values that share no memory with src. They may be the same slice.
func Copy(dst, src []driver.Value) {
	for i, v := range src {
		dst[i] = Own(v)
	}
}
