package readahead

import (
	"database/sql/driver"
	"encoding/binary"
	"strconv"
	"time"

	"github.com/cmpsql/cmpsql/internal/rowset"
)

// formBits is how many bits the forms of one column take.
const formBits = 4

// A Key is the values that a mapped lookup is made by. The zero Key matches no lookup.
type Key struct {
	text  string // equal for the same digits or characters, whatever their type
	forms uint64 // the types that each value may have
}

// KeyOf returns the key that values from the database make in the given forms.
func KeyOf(values []driver.Value, forms []rowset.Forms) Key {
	text, ok := textOf(values, nil)
	if !ok {
		return Key{}
	}
	k := Key{text: text}
	for _, f := range forms {
		if f == 0 {
			return Key{}
		}
		k.forms = k.forms<<formBits | uint64(f)
	}
	return k
}

// AppendIdentity appends a text that is equal for keys that are spelt alike. It
// reports false if part of the key is NULL, or no value that a driver gives.
func AppendIdentity(text []byte, key []driver.Value) ([]byte, bool) {
	for _, part := range key {
		if n, unsigned := part.(uint64); unsigned { // MySQL's BIGINT UNSIGNED
			part = strconv.FormatUint(n, 10)
		}
		v, ok := valueOf(part)
		if !ok || v.kind == kindNull {
			return nil, false
		}
		if v.kind == kindTime {
			v.s = strconv.Itoa(part.(time.Time).Nanosecond()) // in any zone
		}
		text = v.appendText(text)
	}
	return text, true
}

// Text is equal for keys that are spelt alike.
func (k Key) Text() string { return k.text }

// IsInteger reports a key that was given as integers.
func (k Key) IsInteger() bool {
	for forms := k.forms; forms != 0; forms >>= formBits {
		if rowset.Forms(forms)&(1<<formBits-1) != rowset.AsInt {
			return false
		}
	}
	return true
}

// takes reports whether rows that were stored under k answer a lookup with the same text.
func (k Key) takes(asked Key) bool { return asked.forms&^k.forms == 0 }

// keyOfArgs returns the key of a lookup, or the zero Key if part of it is NULL.
func keyOfArgs(args []value) Key {
	var (
		k      Key
		buffer [64]byte
	)
	text := buffer[:0]
	for _, v := range args {
		form := rowset.AsOther
		switch v.kind {
		case kindNull, kindOpaque:
			return Key{}
		case kindInt:
			form = rowset.AsInt
		case kindString:
			form = rowset.AsString
		case kindBytes:
			form = rowset.AsBytes
		}
		text, k.forms = v.appendText(text), k.forms<<formBits|uint64(form)
	}
	k.text = string(text)
	return k
}

// textOf returns the text of the key in a row's columns at the given places, or in all.
func textOf(row []driver.Value, at []int) (string, bool) {
	var buffer [64]byte
	text, n := buffer[:0], len(at)
	if at == nil {
		n = len(row)
	}
	for i := range n {
		if at != nil {
			i = at[i]
		}
		v, ok := valueOf(listable(row[i]))
		if !ok || v.kind == kindNull {
			return "", false
		}
		text = v.appendText(text)
	}
	return string(text), true
}

// appendText encodes v so that no two sequences of values share an encoding,
// except that an integer is the same as its digits, and a string as its bytes.
func (v value) appendText(text []byte) []byte {
	switch v.kind {
	case kindInt:
		var buffer [20]byte
		digits := strconv.AppendInt(buffer[:0], v.n, 10)
		return append(append(text, byte(kindString), byte(len(digits))), digits...)
	case kindString, kindBytes:
		return append(binary.AppendUvarint(append(text, byte(kindString)), uint64(len(v.s))), v.s...)
	default:
		return v.appendKey(text)
	}
}
