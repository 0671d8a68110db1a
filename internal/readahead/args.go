package readahead

import (
	"database/sql/driver"
	"encoding/binary"
	"math"
	"reflect"
	"slices"
	"time"
)

// Past these a statement is not treated as a lookup.
const (
	maxArgs    = 64
	maxKeySize = 4 << 10
)

// Args are the arguments of one lookup. They share no memory with the
// program. Reuse them to spare allocations.
type Args struct {
	// Bound is how many were bound. The rest were written into the text.
	Bound int
	// Loose reports that they may not be all that picks the rows, or that some only narrow them.
	Loose bool
	// At is when the lookup was made.
	At     time.Time
	values []value
	key    []byte
	hash   uint32
}

// Set reads args. It reports false if they cannot serve as a cache key.
func (a *Args) Set(args []driver.NamedValue) bool {
	a.Bound, a.values, a.key = len(args), a.values[:0], a.key[:0]
	if len(args) > maxArgs {
		return false
	}
	for _, arg := range args {
		v, ok := argumentValue(arg.Value)
		if !ok || len(a.key)+len(v.s) > maxKeySize {
			return false
		}
		a.values = append(a.values, v)
		a.key = v.appendKey(a.key)
	}
	a.hash = hashOf(a.key)
	return true
}

// Int returns an argument if it is a whole number.
func (a *Args) Int(i int) (int64, bool) {
	if v := a.values[i]; v.kind == kindInt {
		return v.n, true
	}
	return 0, false
}

// HasText reports whether an argument is a text that matches.
func (a *Args) HasText(match func(string) bool) bool {
	return slices.ContainsFunc(a.values, func(v value) bool { return v.kind == kindString && match(v.s) })
}

// encode follows a change to the values.
func (a *Args) encode() {
	a.key = a.key[:0]
	for _, v := range a.values {
		a.key = v.appendKey(a.key)
	}
	a.hash = hashOf(a.key)
}

// appendKey encodes v so that no two sequences of values share an encoding.
func (v value) appendKey(key []byte) []byte {
	key = append(key, byte(v.kind))
	key = binary.AppendVarint(key, v.n)
	key = binary.AppendUvarint(key, uint64(len(v.s)))
	return append(key, v.s...)
}

// valueIn returns one of the values that a key encodes.
func valueIn(key string, index int) (v value) {
	for range index + 1 {
		head := []byte(key[1:min(len(key), 1+2*binary.MaxVarintLen64)])
		n, nSize := binary.Varint(head)
		length, lengthSize := binary.Uvarint(head[nSize:])
		rest := key[1+nSize+lengthSize:]
		v, key = value{kind: kind(key[0]), n: n, s: rest[:length]}, rest[length:]
	}
	return v
}

// argumentValue also reads what a driver like pgx takes unconverted.
func argumentValue(arg driver.Value) (value, bool) {
	if n, ok := arg.(int); ok {
		return value{kind: kindInt, n: int64(n)}, true
	}
	if v, ok := valueOf(arg); ok {
		return v, true
	}
	rv := reflect.ValueOf(arg)
	valuer, ok := arg.(driver.Valuer)
	switch {
	case rv.Kind() == reflect.Pointer && rv.IsNil():
		// NULL, unless the method takes the nil pointer itself.
		return value{}, !ok || rv.Type().Elem().Implements(reflect.TypeFor[driver.Valuer]())
	case ok && encodesOwnTime(rv.Type()):
		return value{}, false
	case ok:
		converted, err := valuer.Value()
		if err != nil {
			return value{}, false
		}
		return valueOf(converted)
	case rv.Type() == reflect.TypeFor[*time.Time]():
		return valueOf(rv.Elem().Interface())
	case rv.Kind() == reflect.Pointer && rv.NumMethod() == 0:
		return scalarValue(rv.Elem())
	case rv.Kind() == reflect.Slice && rv.Type().Name() == "":
		return sliceValue(rv)
	default:
		return scalarValue(rv)
	}
}

// encodesOwnTime reports pgx's dates and timestamps. Their Value is a
// time.Time, which pgx may send with a zone where it sends them without.
func encodesOwnTime(t reflect.Type) bool {
	_, date := t.MethodByName("DateValue")
	_, timestamp := t.MethodByName("TimestampValue")
	return date || timestamp
}

func scalarValue(rv reflect.Value) (value, bool) {
	switch {
	case rv.Type().NumMethod() > 0:
		return value{}, false // the driver may encode it through any of them
	case rv.CanInt():
		return value{kind: kindInt, n: rv.Int()}, true
	case rv.CanUint():
		return value{kind: kindInt, n: int64(rv.Uint())}, rv.Uint() <= math.MaxInt64
	case rv.Kind() == reflect.Float64:
		return floatValue(rv.Float()), true
	case rv.Kind() == reflect.Bool:
		return valueOf(rv.Bool())
	case rv.Kind() == reflect.String:
		return value{kind: kindString, s: rv.String()}, true
	default:
		return value{}, false
	}
}

// sliceValue reads an array argument, which may be a constant of the loop.
func sliceValue(rv reflect.Value) (value, bool) {
	if rv.IsNil() || rv.Len() > maxKeySize {
		return value{}, false
	}
	key := []byte(rv.Type().String())
	for i := range rv.Len() {
		v, ok := scalarValue(rv.Index(i))
		if !ok {
			return value{}, false
		}
		key = v.appendKey(key)
	}
	return value{kind: kindOpaque, s: string(key)}, true
}
