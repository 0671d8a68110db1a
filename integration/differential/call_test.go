package differential

import (
	"database/sql"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A call is a place in a program that runs a query, in the same manner each time.
type call struct {
	shape
	constant    int64
	placeholder string // "?", or what stands before a number
	inText      bool   // keys are written as literals
	form        form
	lapse       int // if set, one key in so many is as declared instead
	runs        int
	prepared    bool
	raw, reuse  bool
	take        int
	loop        *loop // over its rows; may be nil
}

// A form is how a program holds a key between Scan and the lookup.
type form uint8

const (
	asScanned  form = iota
	asDeclared      // int64, string or []byte, as suits the column
	asInt
	asPointer
	asNullable
	asString
	asBytes
	forms
)

func (s shaper) newCall(q shape) *call {
	c := &call{
		shape: q, constant: int64(s.IntN(3)), placeholder: pick(s.engine, "$", "?", oneOf(s.dice, "?", "?", "$")),
		inText: s.oneIn(8), form: asDeclared, prepared: s.oneIn(4), raw: s.oneIn(4), reuse: !s.oneIn(3),
	}
	if s.oneIn(2) {
		c.form, c.lapse = form(s.IntN(int(forms))), oneOf(s.dice, 0, 0, 3, 40)
	}
	// Once such a statement has run with a key, MariaDB 10.11 leaves that column out of its ORDER BY.
	if s.engine == mariadb && strings.Contains(q.text, "OR {0} IS NULL") {
		c.prepared = false
	}
	if !q.unordered && !q.impure && s.oneIn(5) {
		c.take = oneOf(s.dice, 1, 1, 2, 6)
	}
	return c
}

var hole = regexp.MustCompile(`\{[01c]\}`)

// bind returns the step that runs the call for a key.
func (c *call) bind(e engine, key []any) *step {
	s := &step{
		action: doQuery, prepared: c.prepared && !c.inText, take: c.take, raw: c.raw, reuse: c.reuse,
		unordered: c.unordered, impure: c.impure, keyOf: c.keyOf,
		outerJoin: e == mariadb && strings.Contains(c.text, "LEFT JOIN"),
	}
	for _, output := range c.outputs {
		if output.of != nil {
			s.lists = append(s.lists, output.of)
		}
	}
	form := c.form
	if c.runs++; c.lapse > 0 && c.runs%c.lapse == 2 {
		form = asDeclared
	}
	var numbered []string
	s.sql = hole.ReplaceAllStringFunc(c.text, func(name string) string {
		var arg any = c.constant
		if name != "{c}" {
			part := int(name[1] - '0')
			declared := declare(c.keyOf.key[part].kind, key[part])
			if s.key = append(s.key, key[part]); c.inText {
				return literal(e, declared)
			}
			arg = form.of(key[part], declared)
		}
		if c.placeholder == "?" {
			s.args = append(s.args, arg)
			return "?"
		}
		if !slices.Contains(numbered, name) {
			numbered, s.args = append(numbered, name), append(s.args, arg)
		}
		return c.placeholder + strconv.Itoa(slices.Index(numbered, name)+1)
	})
	return s
}

// declare converts a value as Scan would, into a variable that suits its column.
func declare(k *kind, v any) any {
	b, isBytes := v.([]byte)
	if !isBytes || k == binary {
		return v
	}
	if _, isInteger := k.value(0).(int64); isInteger {
		if n, err := strconv.ParseInt(string(b), 10, 64); err == nil {
			return n
		}
	}
	return string(b)
}

func (f form) of(scanned, declared any) any {
	if f == asScanned {
		if _, isInteger := declared.(int64); !isInteger { // pgx sends no bytes for an integer
			return scanned
		}
	}
	switch v := declared.(type) {
	case int64:
		switch f {
		case asInt:
			return int(v)
		case asPointer:
			return &v
		case asNullable:
			return sql.NullInt64{Int64: v, Valid: true}
		case asString:
			return fmt.Sprint(v)
		}
	case string:
		switch f {
		case asNullable:
			return sql.NullString{String: v, Valid: true}
		case asBytes:
			return []byte(v)
		}
	}
	return declared
}
