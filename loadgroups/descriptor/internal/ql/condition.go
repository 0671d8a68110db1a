package ql

import (
	"slices"
	"strings"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

func (c chain) isLogical() bool { return c.operators[0] == "AND" || c.operators[0] == "OR" }

func (t *translator) condition(n node) string {
	switch n := n.(type) {
	case predicate:
		return t.predicate(n)
	case parenthesized:
		return "(" + t.condition(n.inner) + ")"
	case unary:
		if n.operator == "NOT" {
			return "NOT " + t.condition(n.operand)
		}
	case chain:
		if n.isLogical() {
			return t.logical(n)
		}
	}
	fail(n.offset(), "expected a condition, found a value")
	return ""
}

func (t *translator) logical(c chain) string {
	defer func(before bool) { t.alternative = before }(t.alternative)
	t.alternative = t.alternative || c.operators[0] == "OR"
	// PostgreSQL types a parameter at its first use, which IS NULL cannot do.
	var terms, last []string
	size := 0
	for _, operand := range c.operands {
		sql := t.condition(operand)
		if size += len(sql); size > maxSQLBytes {
			tooLong(c.offset())
		}
		if testsParamForNull(operand) {
			last = append(last, sql)
		} else {
			terms = append(terms, sql)
		}
	}
	return strings.Join(slices.Concat(terms, last), " "+c.operators[0]+" ")
}

// testsParamForNull reports whether a condition does nothing else.
func testsParamForNull(n node) bool {
	switch n := n.(type) {
	case predicate:
		return n.operator == "NULL" && is[param](n.subject)
	case parenthesized:
		return testsParamForNull(n.inner)
	case unary:
		return testsParamForNull(n.operand)
	case chain:
		return !slices.ContainsFunc(n.operands, func(operand node) bool { return !testsParamForNull(operand) })
	}
	return false
}

func is[T node](n node) bool {
	_, ok := n.(T)
	return ok
}

func not(negated bool) string {
	if negated {
		return "NOT "
	}
	return ""
}

func (t *translator) predicate(p predicate) string {
	switch p.operator {
	case "=", "<>":
		return t.equality(p)
	case "NULL":
		return t.isNull(p)
	case "EMPTY":
		owner, role := t.collection(p.subject)
		return t.ifPresent(owner, not(!p.negated)+t.exists(p, owner, role))
	case "MEMBER":
		return t.member(p)
	}
	typed := is[path](p.subject) || slices.ContainsFunc(p.args, is[path])
	left, args := t.scalar(p.subject, typed)+" "+not(p.negated)+p.operator+" ", make([]string, len(p.args))
	for i, arg := range p.args {
		args[i] = t.scalar(arg, typed)
	}
	switch {
	case p.operator == "IN":
		return left + "(" + list(args) + ")"
	case p.operator == "LIKE" && len(args) == 2:
		return left + args[0] + " ESCAPE " + args[1]
	case p.operator != "LIKE" || !mayHoldBackslash(p.args[0]):
	case t.Syntax == sqltext.Postgres:
		return left + args[0] + " ESCAPE ''" // in EJB-QL a backslash is no escape
	case t.Syntax == sqltext.MySQL:
		return left + "replace(" + args[0] + ", '!', '!!') ESCAPE '!'" // it must have one
	}
	return left + strings.Join(args, " AND ")
}

func mayHoldBackslash(n node) bool {
	l, ok := n.(literal)
	return !ok || strings.Contains(l.sql, `\`)
}

func (t *translator) equality(p predicate) string {
	first, second := p.subject, p.args[0]
	if !is[path](first) && is[path](second) {
		first, second = second, first
	}
	left := t.row(first)
	right := t.matching(second, left, is[path](first))
	if len(right) == 1 {
		return left.columns[0] + " " + p.operator + " " + right[0]
	}
	return not(p.operator == "<>") + "(" + equal(left.columns, right) + ")"
}

// matching translates a value that is compared with other. A parameter takes its width from it.
func (t *translator) matching(n node, other row, typed bool) []string {
	if p, ok := n.(param); ok && len(other.columns) > 1 {
		return t.args.columns(p, len(other.columns))
	} else if ok {
		return []string{t.scalar(p, typed)}
	}
	r := t.row(n)
	switch {
	case r.entity != nil && other.entity != nil && r.entity != other.entity:
		fail(n.offset(), "%s is compared with %s", r.entity.Name, other.entity.Name)
	case len(r.columns) != len(other.columns):
		fail(n.offset(), "%d columns are compared with %d", len(r.columns), len(other.columns))
	}
	return r.columns
}

func (t *translator) isNull(p predicate) string {
	test := " IS " + not(p.negated) + "NULL"
	if subject, ok := p.subject.(param); ok {
		return t.args.cast(subject, t.args.first(subject), unknown) + test
	}
	subject, ok := p.subject.(path)
	if !ok {
		return t.scalar(p.subject, unknown) + test
	}
	d := t.resolve(subject)
	if d.role != nil && d.role.In != nil && !d.role.Many {
		return t.ifPresent(d.source, not(!p.negated)+t.exists(p, d.source, d.role))
	}
	r := t.pathRow(subject)
	if len(r.columns) == 1 {
		return t.ifPresent(d.source, r.columns[0]+test)
	}
	// A value is null if all of its columns are, and a foreign key if any is.
	between := " AND "
	if p.negated == (r.entity == nil) {
		between = " OR "
	}
	return t.ifPresent(d.source, "("+strings.Join(r.columns, test+between)+test+")")
}

// ifPresent makes a test unknown where a left join found no row, as a comparison would be.
func (t *translator) ifPresent(s *source, test string) string {
	if !s.optional {
		return test
	}
	return "CASE WHEN " + t.key(s)[0] + " IS NOT NULL THEN " + test + " END"
}

func (t *translator) exists(p predicate, owner *source, role *model.Role) string {
	link, _ := t.link(p.offset(), owner, role)
	return "EXISTS (SELECT 1 FROM " + link.table + " WHERE " + link.on + ")"
}

// member uses IN, which treats NULL and an empty collection as EJB-QL does.
func (t *translator) member(p predicate) string {
	owner, role := t.collection(p.args[0])
	link, key := t.link(p.offset(), owner, role)
	subject := list(t.matching(p.subject, row{key, role.Target}, inferred))
	if len(key) > 1 {
		subject = "(" + subject + ")"
	}
	return t.ifPresent(owner, subject+" "+not(p.negated)+"IN (SELECT "+list(key)+" FROM "+link.table+" WHERE "+link.on+")")
}
