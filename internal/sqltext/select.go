package sqltext

import "slices"

// A Select is the outline of a query that is one SELECT.
type Select struct {
	Items  []Item
	Tables []Table
	// ListEnd is the offset at which the select list ends.
	ListEnd int
	// Grouped reports DISTINCT, GROUP BY, HAVING or WINDOW.
	Grouped bool
	// Order is the ORDER BY, if it has only columns and directions.
	Order []Term
	// Limited reports a LIMIT of 1 or more, written as a number.
	Limited bool
	// Conditions are those of WHERE and of each ON.
	Conditions []Condition
	// Complete reports that the fields above are all that the query says,
	// and that its joins are inner joins.
	Complete bool
}

// A Column refers to a column. Its qualifiers may be empty.
type Column struct{ Schema, Table, Name Ident }

// An Item is one entry of a select list.
type Item struct {
	// Column has no Name for an expression or a star.
	Column
	Star  bool
	Alias Ident
}

// A Table is one entry of FROM. It has no Name if it is not a plain table.
type Table struct{ Schema, Name, Alias Ident }

// A Term is one entry of ORDER BY.
type Term struct {
	Column
	Descending bool
}

// maxSelectTokens keeps the outline of a generated query from taking long.
const maxSelectTokens = 1 << 13

// ParseSelect outlines a read. It returns nil for any other form of query.
func ParseSelect(syntax Syntax, s *Statement) *Select {
	if !s.Read || s.Compound {
		return nil
	}
	p := parser{syntax: syntax, params: s.Params}
	tokens := span(readTokens(syntax, s.Body))
	if len(tokens) > maxSelectTokens {
		return nil
	}
	if syntax == Postgres {
		tokens = tokens.unwrap()
	}
	return p.parseSelect(tokens)
}

type parser struct {
	syntax Syntax
	params []Param
	nested bool // in a subquery
}

var clauseWords = []string{
	"select", "from", "where", "group", "having", "window", "order", "limit", "offset", "fetch",
	"union", "intersect", "except",
}

func (p parser) parseSelect(tokens span) *Select {
	clauses := tokens.splitBefore(clauseWords...)
	if len(clauses) < 2 || !clauses[0].starts("select") || !clauses[1].starts("from") {
		return nil
	}
	s := &Select{ListEnd: clauses[0].last().end(), Complete: true}
	p.parseItems(s, clauses[0][1:])
	p.parseFrom(s, clauses[1][1:])
	place := 1
	for _, c := range clauses[2:] {
		next := slices.IndexFunc(clauseWords, func(word string) bool { return c.starts(word) })
		s.Complete, place = s.Complete && next > place, next
		switch {
		case c.starts("where"):
			p.parseConditions(s, c[1:])
		case c.starts("order", "by"):
			s.Order = p.parseOrder(c[2:])
			s.Complete = s.Complete && s.Order != nil
		case c.starts("limit") && len(c) == 2 && c[1].kind == tokenNumber && c[1].text[0] != '0' && len(c[1].text) < 10:
			s.Limited = true
		case c[0].is("select", "from", "union", "intersect", "except"):
			return nil
		default:
			s.Complete, s.Grouped = false, s.Grouped || c[0].is("group", "having", "window")
		}
	}
	return s
}

func (p parser) parseItems(s *Select, list span) {
	switch {
	case list.starts("distinct", "on", "("):
		s.Grouped, s.Complete, list = true, false, list[2+list[2:].closing()+1:]
	case list.starts("distinct"):
		s.Grouped, s.Complete, list = true, false, list[1:]
	case list.starts("all"):
		list = list[1:]
	}
	for _, tokens := range list.split(",") {
		item := p.parseItem(tokens)
		s.Items = append(s.Items, item)
		s.Complete = s.Complete && (item.Star || item.Name.Text != "")
	}
}

func (p parser) parseItem(tokens span) Item {
	n := len(tokens)
	switch {
	case n == 1 && tokens[0].is("*"):
		return Item{Star: true}
	case n > 2 && tokens[n-1].is("*") && tokens[n-2].is("."):
		// An unknown qualifier keeps the star of an expression from passing for a table's.
		item := Item{Star: true, Column: Column{Table: Ident{Text: "?"}}}
		if name := p.parseName(tokens[:n-2]); len(name) == 1 || len(name) == 2 && p.syntax == Postgres {
			item.Schema, item.Table = qualified(name)
		}
		return item
	case n > 2 && tokens[n-2].is("as") && p.isName(tokens[n-1]):
		column, _ := p.parseColumn(tokens[:n-2])
		return Item{Column: column, Alias: tokens[n-1].ident()}
	}
	if column, ok := p.parseColumn(tokens); ok || n < 2 || !p.isBareAlias(tokens[n-1]) {
		return Item{Column: column}
	}
	if column, ok := p.parseColumn(tokens[:n-1]); ok {
		return Item{Column: column, Alias: tokens[n-1].ident()}
	}
	return Item{}
}

func (p parser) parseFrom(s *Select, from span) {
	for i, tokens := range from.splitBefore(",", "join") {
		joined := tokens.starts("join")
		if i > 0 {
			tokens = tokens[1:]
		}
		// The kind of the next join ends this part.
		if n := len(tokens); n > 1 && tokens[n-1].is("inner") && from.follows(tokens[n-1], "join") {
			tokens = tokens[:n-1]
		}
		table, rest := p.parseTable(tokens)
		s.Tables = append(s.Tables, table)
		if joined && rest.starts("on") {
			p.parseConditions(s, rest[1:])
		} else if joined || len(rest) > 0 {
			s.Complete = false
		}
		s.Complete = s.Complete && table.Name.Text != ""
	}
}

func (p parser) parseTable(tokens span) (t Table, rest span) {
	n := 1
	if len(tokens) >= 3 && tokens[1].is(".") {
		n = 3
	}
	name := p.parseName(tokens[:min(n, len(tokens))])
	if name == nil {
		return Table{}, nil
	}
	t.Schema, t.Name = qualified(name)
	switch rest = tokens[n:]; {
	case len(rest) > 1 && rest[0].is("as") && p.isName(rest[1]):
		t.Alias, rest = rest[1].ident(), rest[2:]
	case len(rest) > 0 && p.isBareAlias(rest[0]):
		t.Alias, rest = rest[0].ident(), rest[1:]
	}
	if rest.starts("(") || rest.starts(".") {
		return Table{}, nil // a function, or new names for its columns
	}
	return t, rest
}

func (p parser) parseOrder(list span) (order []Term) {
	for _, tokens := range list.split(",") {
		descending := tokens.last().is("desc")
		if descending || tokens.last().is("asc") {
			tokens = tokens[:len(tokens)-1]
		}
		column, ok := p.parseColumn(tokens)
		if !ok {
			return nil
		}
		order = append(order, Term{Column: column, Descending: descending})
	}
	return order
}

func (p parser) parseColumn(tokens span) (c Column, ok bool) {
	name := p.parseName(tokens.unwrap())
	if name == nil || len(name) > 3 {
		return c, false
	}
	if c.Name = name[len(name)-1]; len(name) > 1 {
		c.Schema, c.Table = qualified(name[:len(name)-1])
	}
	return c, true
}

// parseName returns the parts of a dotted name, or nil.
func (p parser) parseName(tokens span) (name []Ident) {
	if len(tokens)%2 == 0 {
		return nil
	}
	for i, t := range tokens {
		switch {
		case i%2 == 1 && t.is("."):
		case i%2 == 0 && (p.isName(t) || i > 0 && t.kind == tokenWord && p.syntax == Postgres):
			name = append(name, t.ident())
		default:
			return nil
		}
	}
	return name
}

func qualified(name []Ident) (schema, table Ident) {
	if len(name) == 2 {
		schema = name[0]
	}
	return schema, name[len(name)-1]
}

// postgresMaxName is where PostgreSQL cuts a name.
const postgresMaxName = 63

func (p parser) isName(t token) bool {
	if t.kind != tokenQuoted && (t.kind != tokenWord || Reserved(p.syntax, t.text)) {
		return false
	}
	text := t.ident().Text
	return text != "" && (p.syntax != Postgres || len(text) <= postgresMaxName)
}

func (p parser) isBareAlias(t token) bool {
	return p.isName(t) && (t.kind == tokenQuoted || !notBareAlias[lowerASCII(t.text)])
}
