package ql

import (
	"strconv"
	"strings"
)

func (p *parser) or() node      { return p.chain(p.and, "OR") }
func (p *parser) and() node     { return p.chain(p.not, "AND") }
func (p *parser) sum() node     { return p.chain(p.product, "+", "-") }
func (p *parser) product() node { return p.chain(p.signed, "*", "/") }

func (p *parser) chain(operand func() node, operators ...string) node {
	c := chain{position: p.position(), operands: []node{operand()}}
	for p.peek(0).is(operators...) {
		c.operators = append(c.operators, strings.ToUpper(p.next().text))
		c.operands = append(c.operands, operand())
	}
	if len(c.operators) == 0 {
		return c.operands[0]
	}
	return c
}

func (p *parser) position() position { return position(p.peek(0).at) }

// nested parses something that can hold itself.
func (p *parser) nested(inner func() node) node {
	if p.depth++; p.depth > maxDepth {
		fail(p.peek(0).at, "the query is nested more than %d deep", maxDepth)
	}
	defer func() { p.depth-- }()
	return inner()
}

func (p *parser) not() node {
	if at := p.position(); p.accept("NOT") {
		return unary{position: at, operator: "NOT", operand: p.nested(p.not)}
	}
	return p.predicate()
}

func (p *parser) predicate() node {
	test := predicate{position: p.position()}
	test.subject = p.sum()
	if p.peek(0).is("=", "<>", "!=", "<", "<=", ">", ">=") {
		test.operator = strings.Replace(p.next().text, "!=", "<>", 1)
		test.args = []node{p.sum()}
		return test
	}
	if p.accept("IS") {
		if test.negated = p.accept("NOT"); !p.peek(0).is("NULL", "EMPTY") {
			p.expected("NULL or EMPTY")
		}
		test.operator = strings.ToUpper(p.next().text)
		return test
	}
	if test.negated = p.accept("NOT"); !p.peek(0).is("BETWEEN", "LIKE", "IN", "MEMBER") {
		if test.negated {
			p.expected("BETWEEN, LIKE, IN or MEMBER")
		}
		return test.subject
	}
	test.operator = strings.ToUpper(p.next().text)
	test.args = p.predicateArgs(test.operator)
	return test
}

func (p *parser) predicateArgs(operator string) []node {
	switch operator {
	case "BETWEEN":
		low := p.sum()
		p.expect("AND")
		return []node{low, p.sum()}
	case "LIKE":
		args := []node{p.sum()}
		if p.accept("ESCAPE") {
			args = append(args, p.primary())
		}
		return args
	case "IN":
		p.expect("(")
		args := commas(p, p.sum)
		p.expect(")")
		return args
	default:
		if !p.peek(1).is(".") {
			p.accept("OF")
		}
		return []node{p.path()}
	}
}

func (p *parser) signed() node {
	if t := p.peek(0); t.is("+", "-") {
		p.next()
		return unary{position: position(t.at), operator: t.text, operand: p.nested(p.signed)}
	}
	return p.primary()
}

func (p *parser) primary() node {
	switch t, at := p.peek(0), p.position(); {
	case t.kind == tokenString:
		return literal{at, p.next().text}
	case t.kind == tokenNumber:
		return literal{at, numberSQL(p.next())}
	case t.kind == tokenParam:
		return p.param()
	case t.is("TRUE", "FALSE"):
		return literal{at, strings.ToUpper(p.next().text)}
	case p.accept("("):
		inner := p.nested(p.or)
		p.expect(")")
		return parenthesized{at, inner}
	case t.kind == tokenWord && p.peek(1).is("("):
		return p.nested(p.call)
	case t.kind != tokenWord:
		p.expected("a value")
	}
	return p.path()
}

func (p *parser) param() node {
	t := p.next()
	number, err := strconv.Atoi(t.text[1:])
	switch {
	case t.text == "?":
		p.bare++
		number = p.bare
	case err != nil || number == 0:
		fail(t.at, "there is no parameter %s; they are numbered from 1", t.text)
	default:
		p.numbered = true
	}
	if p.numbered && p.bare > 0 {
		fail(t.at, "some parameters have a number and some have none")
	}
	return param{position(t.at), number}
}

func (p *parser) call() node {
	c := call{position: p.position()}
	c.name = strings.ToUpper(p.next().text)
	p.expect("(")
	c.distinct = p.accept("DISTINCT")
	c.args = commas(p, p.sum)
	p.expect(")")
	if c.name != "OBJECT" {
		return c
	}
	variable, ok := c.args[0].(path)
	if !ok || len(c.args) > 1 || c.distinct {
		fail(c.offset(), "OBJECT takes one variable")
	}
	return variable
}
