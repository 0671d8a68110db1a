package sqltext

import (
	"strings"
	"unicode"
)

// foldsAlike has the capitals that every MySQL server lowers as Go does.
var foldsAlike = &unicode.RangeTable{R16: []unicode.Range16{
	{Lo: 'A', Hi: 'Z', Stride: 1},
	{Lo: 0x00C0, Hi: 0x012F, Stride: 1}, // Latin, without the dotted İ
	{Lo: 0x0132, Hi: 0x017D, Stride: 1},
	{Lo: 0x01A0, Hi: 0x01A0, Stride: 1}, // Ơ
	{Lo: 0x01AF, Hi: 0x01AF, Stride: 1}, // Ư
	{Lo: 0x0218, Hi: 0x021A, Stride: 2}, // Ș and Ț
	{Lo: 0x0386, Hi: 0x03AB, Stride: 1}, // Greek
	{Lo: 0x0400, Hi: 0x042F, Stride: 1}, // Cyrillic
	{Lo: 0x0490, Hi: 0x0490, Stride: 1}, // Ґ
	{Lo: 0x1EA0, Hi: 0x1EF8, Stride: 2}, // Vietnamese
}}

// lowerMySQL leaves any other capital, so that the name is seen to be one that the catalog may not find.
func lowerMySQL(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.Is(foldsAlike, r) {
			return unicode.ToLower(r)
		}
		return r
	}, name)
}

// namesSchema reports a dot anywhere but among a MySQL query's expressions.
// It errs towards true, as for EXTRACT(DAY FROM t.d).
func namesSchema(tokens []token) bool {
	// inFrom lasts through an ON, as a comma may bring another table.
	type place struct{ inFrom, tables bool }
	places := []place{{}} // by depth
	for i, t := range tokens {
		// Beside a dot, a reserved word is a name. FOR ORDER BY is part of an index hint.
		keyword := (i == 0 || !tokens[i-1].is(".", "for", "within")) && (i+1 == len(tokens) || !tokens[i+1].is("."))
		switch p := &places[len(places)-1]; {
		case t.is(".") && p.tables:
			return true
		case t.is("("):
			places = append(places, place{inFrom: p.tables, tables: p.tables})
		case t.is(")"):
			places = places[:len(places)-1]
		case t.is("from", "join", "straight_join", "table", "for"), t.is(",") && p.inFrom: // NEXT VALUE FOR takes a sequence
			*p = place{inFrom: true, tables: true}
		case keyword && t.is("on"):
			p.tables = false
		case keyword && t.is("select", "where", "group", "having", "order", "limit"):
			*p = place{}
		}
	}
	return false
}
