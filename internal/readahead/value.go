package readahead

import (
	"database/sql/driver"
	"hash/maphash"
	"math"
	"strconv"
	"time"
)

// A kind is the Go type of a value.
type kind uint8

const (
	kindNull kind = iota
	kindInt
	kindFloat
	kindBool
	kindString
	kindBytes
	kindTime
	kindOpaque // a value that can be told from others, but is never a key
)

// A value is an argument in comparable form. Two arguments have the same
// value only if a driver sends the same bytes for both.
type value struct {
	kind kind
	n    int64
	s    string
}

// valueOf converts the types that drivers return.
func valueOf(v driver.Value) (value, bool) {
	switch v := v.(type) {
	case nil:
		return value{}, true
	case int64:
		return value{kind: kindInt, n: v}, true
	case uint64: // from MySQL's driver before 1.11
		return value{kind: kindInt, n: int64(v)}, v <= math.MaxInt64
	case float64:
		return floatValue(v), true
	case bool:
		if v {
			return value{kind: kindBool, n: 1}, true
		}
		return value{kind: kindBool}, true
	case string:
		return value{kind: kindString, s: v}, true
	case []byte:
		if v == nil {
			return value{kind: kindOpaque}, true // NULL to some drivers, empty to others
		}
		return value{kind: kindBytes, s: string(v)}, true
	case time.Time:
		// The zone and the monotonic reading can both reach the database.
		return value{kind: kindTime, n: v.Unix(), s: v.String()}, true
	default:
		return value{}, false
	}
}

func floatValue(f float64) value { return value{kind: kindFloat, n: int64(math.Float64bits(f))} }

func (v value) float() float64 { return math.Float64frombits(uint64(v.n)) }

// scanned returns what a program gets when it scans cell into a variable of
// the given kind. NULL stays NULL.
func scanned(cell driver.Value, to kind) (value, bool) {
	v, ok := valueOf(cell)
	text := v.kind == kindString || v.kind == kindBytes
	switch {
	case !ok, v.kind == kindOpaque:
		return value{}, false
	case v.kind == to, v.kind == kindNull:
		return v, true
	case text && (to == kindString || to == kindBytes):
		return value{kind: to, s: v.s}, true
	case text && to == kindInt && looksNumeric(v.s):
		n, err := strconv.ParseInt(v.s, 10, 64)
		return value{kind: to, n: n}, err == nil
	case text && to == kindFloat && looksNumeric(v.s):
		f, err := strconv.ParseFloat(v.s, 64)
		return floatValue(f), err == nil
	case v.kind == kindInt && to == kindString:
		return value{kind: to, s: strconv.FormatInt(v.n, 10)}, true
	case v.kind == kindInt && to == kindFloat:
		return floatValue(float64(v.n)), true
	case v.kind == kindInt && to == kindBool:
		return value{kind: to, n: v.n}, v.n == 0 || v.n == 1
	default:
		return value{}, false
	}
}

// looksNumeric spares strconv the errors, which allocate.
func looksNumeric(s string) bool {
	for i := range len(s) {
		if c := s[i]; (c < '0' || c > '9') && c != '.' && (c != '-' || i > 0) {
			return false
		}
	}
	return s != ""
}

// comesFrom reports whether scanning cell can give v.
func (v value) comesFrom(cell driver.Value) bool {
	// Searches spend their time here, so the common cases convert nothing.
	switch c := cell.(type) {
	case int64:
		if v.kind == kindInt {
			return v.n == c
		}
		if v.kind == kindString && !looksNumeric(v.s) {
			return false
		}
	case []byte:
		if v.kind == kindString || v.kind == kindBytes {
			return v.s == string(c)
		}
	case time.Time:
		if v.kind != kindTime || v.n != c.Unix() {
			return false
		}
	}
	got, ok := scanned(cell, v.kind)
	return ok && got == v
}

// argument returns v, which was scanned from cell, as the program would pass it.
func (v value) argument(cell driver.Value) driver.Value {
	switch v.kind {
	case kindInt:
		if _, same := cell.(int64); !same {
			return v.n
		}
	case kindFloat:
		return v.float()
	case kindBool:
		return v.n == 1
	case kindString:
		return v.s
	case kindBytes:
		return []byte(v.s)
	}
	return cell
}

var hashSeed = maphash.MakeSeed()

// likeness is equal for a cell and anything that it can be scanned into.
func (v value) likeness() uint64 {
	switch v.kind {
	case kindFloat:
		if f := v.float(); f == math.Trunc(f) {
			return uint64(int64(f))
		}
	case kindString, kindBytes, kindOpaque:
		if looksNumeric(v.s) {
			if n, err := strconv.ParseInt(v.s, 10, 64); err == nil {
				return uint64(n)
			}
			if f, err := strconv.ParseFloat(v.s, 64); err == nil {
				return floatValue(f).likeness()
			}
		}
		return maphash.String(hashSeed, v.s)
	}
	return uint64(v.n)
}
