package ql

import "strings"

// A parser descends through the grammar. No word is reserved, as descriptors
// have schemas called Order and fields called limit.
type parser struct {
	tokens []token
	depth  int
	// bare counts the parameters without a number; numbered says that there are others.
	bare     int
	numbered bool
}

func (p *parser) peek(ahead int) token { return p.tokens[min(ahead, len(p.tokens)-1)] }

func (p *parser) next() token {
	t := p.tokens[0]
	if t.kind != tokenEnd {
		p.tokens = p.tokens[1:]
	}
	return t
}

func (p *parser) accept(word string) bool {
	found := p.peek(0).is(word)
	if found {
		p.next()
	}
	return found
}

func (p *parser) expect(word string) {
	if !p.accept(word) {
		p.expected(word)
	}
}

func (p *parser) expected(what string) {
	fail(p.peek(0).at, "expected %s, found %s", what, p.peek(0))
}

func (p *parser) word(what string) token {
	if p.peek(0).kind != tokenWord {
		p.expected(what)
	}
	return p.next()
}

// commas parses one item or more.
func commas[T any](p *parser, item func() T) []T {
	items := []T{item()}
	for p.accept(",") {
		items = append(items, item())
	}
	return items
}

func parse(text string) *query {
	p, q := &parser{tokens: tokenize(text)}, &query{}
	p.expect("SELECT")
	q.distinct = p.accept("DISTINCT")
	q.selected = p.sum()
	p.expect("FROM")
	q.from = commas(p, p.declaration)
	if p.accept("WHERE") {
		q.where = p.or()
	}
	if p.accept("ORDER") {
		p.expect("BY")
		q.order = commas(p, p.ordering)
	}
	// JBoss-QL has OFFSET first, and SQL has it last.
	q.offset, q.limit = p.count("OFFSET"), p.count("LIMIT")
	if q.offset == nil {
		q.offset = p.count("OFFSET")
	}
	if p.peek(0).kind != tokenEnd {
		p.expected("the end of the query")
	}
	return q
}

func (p *parser) declaration() (d declaration) {
	if p.peek(0).is("IN") && p.peek(1).is("(") {
		p.next()
		p.next()
		d.collection = p.path()
		p.expect(")")
	} else {
		d.schema = p.word("an abstract schema name")
	}
	if !p.accept("AS") && (p.peek(0).is("WHERE") || p.peek(0).is("ORDER") && p.peek(1).is("BY")) {
		p.expected("a variable")
	}
	d.variable = p.word("a variable")
	return d
}

func (p *parser) ordering() ordering {
	o := ordering{by: p.sum()}
	o.descending = !p.accept("ASC") && p.accept("DESC")
	return o
}

// count parses OFFSET or LIMIT, if that comes next.
func (p *parser) count(keyword string) node {
	if !p.accept(keyword) {
		return nil
	}
	if t := p.peek(0); t.kind != tokenParam && (t.kind != tokenNumber || strings.ContainsAny(numberSQL(t), ".e")) {
		p.expected("a whole number or a parameter after " + keyword)
	}
	return p.primary()
}

func (p *parser) path() path {
	names := path{p.word("a variable")}
	for p.accept(".") {
		names = append(names, p.word("a field"))
	}
	return names
}
