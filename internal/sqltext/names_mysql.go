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

// A TableName is a table and its schema, as they are spelt.
type TableName struct{ Schema, Name string }

// Folded returns the table's name as a [Name] has it.
func (n TableName) Folded() string { return lowerMySQL(n.Name) }

// qualifiedTables returns what stands around each dot, but for those among a
// MySQL query's expressions. It errs towards more.
func qualifiedTables(tokens []token) (tables []TableName) {
	// inFrom lasts through an ON, as a comma may bring another table.
	type place struct{ query, inFrom, tables bool }
	places := []place{{query: true}} // by depth
	for i, t := range tokens {
		var prev, next token
		if i > 0 {
			prev = tokens[i-1]
		}
		if i+1 < len(tokens) {
			next = tokens[i+1]
		}
		// Beside a dot, a reserved word is a name. FOR ORDER BY is part of an index hint.
		keyword := !prev.is(".", "for", "within") && !next.is(".")
		p := &places[len(places)-1]
		switch p.query = p.query || t.is("select"); {
		case t.is(".") && p.tables:
			tables = append(tables, TableName{Schema: spelling(prev), Name: spelling(next)})
		case t.is("("):
			nested := p.tables && !prev.is("json_table")
			places = append(places, place{inFrom: nested, tables: nested})
		case t.is(")"):
			places = places[:len(places)-1]
		case t.is("from") && p.query, t.is("join", "table"), t.is(",", "straight_join") && p.inFrom: // not EXTRACT(DAY FROM t.d)
			p.inFrom, p.tables = true, true
		case keyword && t.is("on"):
			p.tables = false
		case keyword && t.is("select", "where", "group", "having", "order", "limit"):
			p.inFrom, p.tables = false, false
		}
	}
	return tables
}

func spelling(t token) string {
	if t.kind == tokenQuoted || t.kind == tokenString {
		return unquote(t.text)
	}
	return t.text
}
