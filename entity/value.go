package entity

import (
	"database/sql"
	"database/sql/driver"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"time"

	"github.com/cmpsql/cmpsql/internal/rowset"
)

var (
	scannerType = reflect.TypeFor[sql.Scanner]()
	valuerType  = reflect.TypeFor[driver.Valuer]()
	timeType    = reflect.TypeFor[time.Time]()
)

// holdsColumn reports whether one column can be scanned into a value of type t.
func holdsColumn(t reflect.Type) bool {
	switch kind := t.Kind(); {
	case reflect.PointerTo(t).Implements(scannerType), t == timeType:
		return true
	case kind == reflect.Pointer:
		return t.Elem().Kind() != reflect.Pointer && holdsColumn(t.Elem())
	case kind == reflect.Slice:
		return t.Elem().Kind() == reflect.Uint8
	case kind == reflect.Interface:
		return t.NumMethod() == 0
	default:
		return kind == reflect.String || kind == reflect.Float32 || kind == reflect.Float64 ||
			reflect.Bool <= kind && kind <= reflect.Uint64
	}
}

// leaves returns the path to each part of t that holds a column, or the type of one that cannot.
func leaves(t reflect.Type, prefix []int) (paths [][]int, bad reflect.Type) {
	if holdsColumn(t) {
		return [][]int{prefix}, nil
	}
	if t.Kind() != reflect.Struct {
		return nil, t
	}
	for i := range t.NumField() {
		if f := t.Field(i); f.IsExported() && f.Tag.Get(tagName) != "-" {
			inner, bad := leaves(f.Type, append(slices.Clip(prefix), i))
			if bad != nil {
				return nil, bad
			}
			paths = append(paths, inner...)
		}
	}
	return paths, nil
}

func at(v reflect.Value, path []int) reflect.Value {
	for _, i := range path {
		v = v.Field(i)
	}
	return v
}

// scan fills dest as Rows.Scan would. Its own errors leave the value out.
func scan(dest reflect.Value, v driver.Value) error {
	if scanner, ok := dest.Addr().Interface().(sql.Scanner); ok {
		return scanner.Scan(rowset.Own(v))
	}
	switch kind := dest.Kind(); {
	case v == nil && (kind == reflect.Pointer || kind == reflect.Slice || kind == reflect.Interface):
		return nil
	case v == nil:
		return fmt.Errorf("it is NULL, which %s cannot hold", dest.Type())
	case kind == reflect.Pointer:
		dest.Set(reflect.New(dest.Type().Elem()))
		return scan(dest.Elem(), v)
	case !scanPlain(dest, v):
		return fmt.Errorf("its %T value does not fit %s", v, dest.Type())
	default:
		return nil
	}
}

func scanPlain(dest reflect.Value, v driver.Value) bool {
	switch kind := dest.Kind(); {
	case dest.CanInt():
		return convert(v, func(n int64) bool { dest.SetInt(n); return !dest.OverflowInt(n) })
	case dest.CanUint():
		return convert(v, func(n uint64) bool { dest.SetUint(n); return !dest.OverflowUint(n) })
	case dest.CanFloat():
		return convert(v, func(s string) bool {
			f, err := strconv.ParseFloat(s, dest.Type().Bits())
			dest.SetFloat(f)
			return err == nil
		})
	case kind == reflect.Bool:
		return convert(v, func(b bool) bool { dest.SetBool(b); return true })
	case kind == reflect.String:
		return convert(v, func(s string) bool { dest.SetString(s); return true })
	case kind == reflect.Slice:
		return convert(v, func(b []byte) bool { dest.SetBytes(b); return true })
	case kind == reflect.Interface:
		dest.Set(reflect.ValueOf(rowset.Own(v)))
		return true
	default:
		return convert(v, func(t time.Time) bool { dest.Set(reflect.ValueOf(t)); return true })
	}
}

// convert borrows database/sql's conversions, which sql.Null exposes.
func convert[T any](v driver.Value, use func(T) bool) bool {
	if _, fits := v.(T); fits {
		return use(rowset.Own(v).(T))
	}
	var converted sql.Null[T]
	return converted.Scan(v) == nil && use(converted.V)
}

// valueAt returns the driver's form of one part of v.
func valueAt(v reflect.Value, path []int) (driver.Value, error) {
	if v = at(v, path); !v.Type().Implements(valuerType) && v.Addr().Type().Implements(valuerType) {
		v = v.Addr()
	}
	return toValue(v.Interface())
}

// toValue shares no memory with the program. Nil bytes are NULL, as Get gives them.
func toValue(v any) (driver.Value, error) {
	converted, err := driver.DefaultParameterConverter.ConvertValue(v)
	if _, valuer := v.(driver.Valuer); !valuer {
		if n := reflect.Indirect(reflect.ValueOf(v)); n.CanUint() && n.Uint() > math.MaxInt64 {
			return n.Uint(), nil // too large for an int64; it is for the connection to refuse
		}
	}
	if b, ok := converted.([]byte); ok && b == nil {
		return nil, err
	}
	return rowset.Own(converted), err
}
