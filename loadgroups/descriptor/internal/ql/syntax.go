package ql

import "strings"

// A query is a parsed one. Parts that it lacks are nil.
type query struct {
	distinct      bool
	selected      node
	from          []declaration
	where         node
	order         []ordering
	offset, limit node
}

// A declaration gives a variable the rows of a schema, or of a collection.
type declaration struct {
	variable   token
	schema     token
	collection path
}

type ordering struct {
	by         node
	descending bool
}

// A node is an expression. Its offset is where it starts in the query.
type node interface{ offset() int }

// A position is embedded in a node to give it an offset.
type position int

func (p position) offset() int { return int(p) }

// A path is a variable and the members that follow it.
type path []token

func (p path) offset() int { return p[0].at }

func (p path) String() string {
	names := make([]string, len(p))
	for i, t := range p {
		names[i] = t.text
	}
	return strings.Join(names, ".")
}

type (
	literal struct {
		position
		sql string
	}
	param struct {
		position
		number int
	}
	parenthesized struct {
		position
		inner node
	}
	// A unary is NOT or a sign.
	unary struct {
		position
		operator string
		operand  node
	}
	// A chain is operands with operators of one precedence between them.
	chain struct {
		position
		operands  []node
		operators []string
	}
	call struct {
		position
		name     string
		distinct bool
		args     []node
	}
	// A predicate is a test of its subject. Its operator is a comparison,
	// BETWEEN, LIKE, IN, MEMBER, NULL or EMPTY.
	predicate struct {
		position
		operator string
		negated  bool
		subject  node
		args     []node
	}
)
