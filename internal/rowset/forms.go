package rowset

import (
	"database/sql/driver"
	"math"
	"reflect"
	"slices"
	"time"
)

// Forms is a set of Go types in which a program may pass one key.
type Forms uint8

// The forms.
const (
	AsInt Forms = 1 << iota
	AsString
	AsBytes
	AsOther
)

// FormOf returns the form that v has. Only whole numbers and text have one,
// as other values may change on their way from the database and back.
func FormOf(v driver.Value) Forms {
	switch v := v.(type) {
	case int64:
		return AsInt
	case string:
		return AsString
	case []byte:
		if len(v) > 0 { // some drivers send empty bytes as NULL
			return AsBytes
		}
	}
	return 0
}

// Identical reports whether two rows have the same values, byte for byte.
func Identical(a, b []driver.Value) bool {
	return slices.EqualFunc(a, b, func(x, y driver.Value) bool {
		if f, ok := x.(float64); ok && math.IsNaN(f) {
			g, _ := y.(float64)
			return math.IsNaN(g)
		}
		if t, ok := x.(time.Time); ok { // a zone caches what it has looked up
			u, ok := y.(time.Time)
			return ok && t.String() == u.String()
		}
		return reflect.DeepEqual(x, y)
	})
}
