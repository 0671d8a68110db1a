package differential

import (
	"fmt"
	"strings"
	"time"
)

// A kind is a type of column, with values for it.
type kind struct {
	types [3]string // by engine
	// value returns another value for each n, if the kind is among keyKinds.
	value func(n int) any
	// twin, if set, respells a value. Some databases take the two for equal; Go never does.
	twin func(r dice, v string) string
}

func word(n int) any {
	return fmt.Sprintf([]string{"k%d", "Key%d", "o'k%d", "k%d", `k\%d`, "é{%d,", `k"%d`, "k %d?"}[n%8], n)
}

func respell(r dice, v string) string { return oneOf(r, strings.ToUpper(v), strings.ToLower(v), v+" ") }

func moment(n int) any {
	return time.Date(2001, 2, 3, 4, 5, 6, 0, time.UTC).Add(time.Duration(n) * time.Hour).Format(time.DateTime)
}

func among(values ...any) func(int) any { return func(n int) any { return values[n%len(values)] } }

var (
	integer = &kind{types: [3]string{"integer", "int", "integer"}, value: func(n int) any { return int64(n) }}
	text    = &kind{types: [3]string{"text", "varchar(20) COLLATE utf8mb4_bin", "text"}, value: word, twin: respell}
	binary  = &kind{
		types: [3]string{"bytea", "varbinary(20)", "blob"},
		value: func(n int) any { return []byte{byte(n), 0, '\'', 0xff, byte(n >> 8)} },
	}
	decimal = &kind{
		types: [3]string{"numeric", "decimal(10, 2)", "decimal(10, 2)"},
		value: func(n int) any { return fmt.Sprintf("%d.5", n) },
		twin:  func(_ dice, v string) string { return v + "0" },
	}
	timestamp = &kind{types: [3]string{"timestamp", "datetime", "datetime"}, value: moment}
	uuid      = &kind{
		types: [3]string{"uuid", "uuid", "uuid"},
		value: func(n int) any { return fmt.Sprintf("abcdef00-0000-4000-8000-%012x", n) },
		twin:  func(_ dice, v string) string { return strings.ToUpper(v) },
	}
)

var keyKinds = []*kind{
	integer, integer, integer, integer, text, binary, binary, decimal, timestamp,
	// Neighbours of this size are one float64.
	{types: [3]string{"bigint", "bigint unsigned", "bigint"}, value: func(n int) any { return 1<<60 + int64(n) }},
	{types: [3]string{"smallint", "smallint", "int"}, value: func(n int) any { return int64(n * (1 - n%2*2)) }},
	{types: [3]string{"text COLLATE nocase", "varchar(20) COLLATE utf8mb4_general_ci", "text COLLATE NOCASE"}, value: word, twin: respell},
	{types: [3]string{"citext", "varchar(20) CHARACTER SET latin1", "varchar(20) COLLATE NOCASE"}, value: word, twin: respell},
	{types: [3]string{"char(12)", "char(12)", "text COLLATE RTRIM"}, value: word, twin: respell},
	{types: [3]string{"varchar(20)", "varchar(20)", "text"}, value: func(n int) any { return fmt.Sprint(n) },
		twin: func(_ dice, v string) string { return "0" + v }},
	uuid,
}

// No value of these equals a key, so the rules of recency can tell what listed one.
var payloadKinds = []*kind{
	integer, text, binary, binary, decimal, timestamp,
	{types: [3]string{"text", "text", "text"}, value: among("", "x", "naïve 🙂", strings.Repeat("long ", 130))},
	{types: [3]string{"bytea", "blob", "blob"}, value: among([]byte{}, []byte{0}, []byte("bytes"))},
	{types: [3]string{"double precision", "double", "real"}, value: among(0.1, -2.0, 1e100)},
	{types: [3]string{"real", "float", "float"}, value: among(0.1, 3.0, -1.25)},
	{types: [3]string{"boolean", "boolean", "boolean"}, value: among(true, false)},
	{types: [3]string{"date", "date", "date"}, value: among("1999-12-31", "2024-02-29")},
	{types: [3]string{"timestamptz", "timestamp(3) NULL", "timestamp"}, value: among("2001-02-03 04:05:06.789", "2020-01-01 00:00:00")},
	{types: [3]string{"jsonb", "json", "json"}, value: among(`{"a": [1, 2]}`, "null", `"s"`)},
	{types: [3]string{"mood", "enum('sad', 'calm', 'glad')", "text"}, value: among("sad", "calm", "glad")},
	{types: [3]string{"integer[]", "set('{}', '{1}')", "text"}, value: among("{}", "{1}")},
	{types: [3]string{"numeric(6, 2)", "tinyint unsigned", ""}, value: among(int64(1), "2", 3.0)},
	{types: [3]string{"smallint", "bit(3)", "numeric"}, value: among(int64(0), int64(5))},
}

// literal writes a value as SQL.
func literal(e engine, v any) string {
	switch v := v.(type) {
	case nil:
		return "NULL"
	case string:
		if e == mariadb {
			v = strings.ReplaceAll(v, `\`, `\\`)
		}
		return "'" + strings.ReplaceAll(v, "'", "''") + "'"
	case []byte:
		return fmt.Sprintf(pick(e, `'\x%x'`, "x'%x'", "x'%x'"), v)
	case time.Time:
		return literal(e, v.Format(time.DateTime))
	case float64:
		return fmt.Sprintf("%e", v)
	default:
		return fmt.Sprint(v)
	}
}
