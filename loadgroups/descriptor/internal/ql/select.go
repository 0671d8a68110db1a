package ql

import (
	"slices"

	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// A translator writes the SQL of one query.
type translator struct {
	*Compiler
	args      arguments
	variables map[string]*source // by name in lower case
	taken     map[string]bool    // the same names, declared yet or not
	roots     []*source
	tables    int
	// alternative is set while one side of an OR is translated.
	alternative bool
	// mayRepeat says that a join may give one row of its owner several times.
	mayRepeat bool
}

func (c *Compiler) translate(q *query, method *Method) Result {
	t := &translator{
		Compiler: c, args: arguments{syntax: c.Syntax, method: method},
		variables: make(map[string]*source), taken: make(map[string]bool),
	}
	t.declare(q.from)
	selected, listed := t.selection(q.selected)
	var tail string
	if q.where != nil {
		tail = " WHERE " + t.condition(q.where)
	}
	order, ordered := t.orderClause(q)
	tail += order + t.limitClause(q)

	head := "SELECT "
	extra := slices.DeleteFunc(ordered, func(column string) bool { return slices.Contains(selected, column) })
	switch unique := len(t.roots) == 1 && listed == t.roots[0] && !t.mayRepeat; {
	case !q.distinct, unique && len(extra) > 0: // it would do nothing but add columns
	case listed == nil && len(extra) > 0:
		fail(q.order[0].by.offset(), "distinct values can be ordered only by themselves")
	default: // PostgreSQL orders distinct rows only by their own columns
		head, selected = "SELECT DISTINCT ", append(selected, extra...)
	}
	result := Result{SQL: t.args.number(bounded(0, head+list(selected)+" FROM "+t.fromClause()+tail))}
	if listed != nil {
		result.Lists = listed.entity
	}
	return result
}

// bounded stops SQL that repeats its parts from growing without end.
func bounded(at int, sql string) string {
	if len(sql) > maxSQLBytes {
		tooLong(at)
	}
	return sql
}

func tooLong(at int) { fail(at, "the SQL would be longer than %d KiB", maxSQLBytes>>10) }

// selection returns the select list, and the source whose key that is, if any.
func (t *translator) selection(n node) ([]string, *source) {
	if c, ok := n.(call); ok && slices.Contains(aggregates, c.name) {
		return []string{t.aggregate(c)}, nil
	}
	return t.selectList(n)
}

// selectList is selection without aggregates.
func (t *translator) selectList(n node) ([]string, *source) {
	if p, ok := n.(path); ok {
		if d := t.resolve(p); d.columns == nil || slices.Equal(d.columns, d.entity.Table.Key) {
			s := t.target(p, d)
			return t.key(s), s
		}
	}
	return t.row(n).columns, nil
}

func (t *translator) orderClause(q *query) (clause string, columns []string) {
	var terms []string
	seen := make(map[string]bool)
	for _, o := range q.order {
		if is[literal](o.by) {
			fail(o.by.offset(), "ORDER BY takes fields, not constants")
		}
		for _, column := range t.row(o.by).columns {
			if seen[column] {
				continue
			}
			seen[column] = true
			if columns = append(columns, column); o.descending {
				column += " DESC"
			}
			terms = append(terms, column)
		}
	}
	if terms == nil {
		return "", nil
	}
	return " ORDER BY " + list(terms), columns
}

// noLimit is for the databases whose OFFSET cannot stand alone.
var noLimit = map[sqltext.Syntax]string{sqltext.SQLite: " LIMIT -1", sqltext.MySQL: " LIMIT 18446744073709551615"}

func (t *translator) limitClause(q *query) (clause string) {
	if q.limit != nil {
		clause = " LIMIT " + t.scalar(q.limit, inferred)
	} else if q.offset != nil {
		clause = noLimit[t.Syntax]
	}
	if q.offset != nil {
		clause += " OFFSET " + t.scalar(q.offset, inferred)
	}
	return clause
}
