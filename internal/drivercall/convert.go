package drivercall

import (
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
)

// Convert turns a program's arguments into those for conn.
func Convert(conn driver.Conn, args []any) ([]driver.NamedValue, error) {
	converted := make([]driver.NamedValue, 0, len(args))
	for _, arg := range args {
		v := driver.NamedValue{Ordinal: len(converted) + 1, Value: arg}
		if named, ok := arg.(sql.NamedArg); ok {
			v.Name, v.Value = named.Name, named.Value
		}
		err := driver.ErrSkip
		if checker, ok := conn.(driver.NamedValueChecker); ok {
			err = checker.CheckNamedValue(&v)
		}
		if errors.Is(err, driver.ErrSkip) {
			v.Value, err = driver.DefaultParameterConverter.ConvertValue(v.Value)
		}
		if err == nil {
			converted = append(converted, v)
		} else if !errors.Is(err, driver.ErrRemoveArgument) {
			return nil, fmt.Errorf("converting argument %d: %w", v.Ordinal, err)
		}
	}
	return converted, nil
}
