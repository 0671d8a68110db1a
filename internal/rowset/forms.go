package rowset

import (
	"database/sql/driver"
	"reflect"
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
func Identical(a, b []driver.Value) bool { return reflect.DeepEqual(a, b) }
