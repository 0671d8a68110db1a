package differential

import "fmt"

// summary returns a lookup of children that "WHERE … IN" would get wrong.
func (s shaper) summary(ref *reference) shape {
	t := ref.from
	columns := s.columns(t, true)
	selected, from := "SELECT "+list("", columns), " FROM "+t.name+" WHERE "+s.match("", ref.columns)
	switch s.IntN(12) {
	case 0, 1:
		limit := oneOf(s.dice, " LIMIT 1", " LIMIT 2", " LIMIT 2 OFFSET 1", " LIMIT {c}")
		return shape{text: selected + from + s.order("", t) + limit, outputs: columns}
	case 2:
		return shape{text: "SELECT count(*)" + oneOf(s.dice, "", " AS total, 7, count(DISTINCT n)", " AS total, count(d) AS known") + from}
	case 3:
		return shape{text: "SELECT count(*) AS total, sum(n), max(n), avg(n)" + from + oneOf(s.dice, "", " HAVING count(*) > {c}")}
	case 4:
		return shape{text: "SELECT n, count(*)" + from + " GROUP BY n ORDER BY " + oneOf(s.dice, "n", "2 DESC, 1")}
	case 5:
		return shape{text: "SELECT DISTINCT n" + from + " ORDER BY n DESC"}
	case 6:
		return shape{text: "SELECT EXISTS (SELECT 1" + from + ")"}
	case 7:
		order := s.order("", t)
		return shape{text: selected + ", row_number() OVER (" + order + ") AS place" + from + order, outputs: columns}
	case 8:
		return shape{text: "WITH k AS (SELECT *" + from + ") " + selected + " FROM k" + s.order("", t), outputs: columns}
	case 9:
		return shape{text: "SELECT n" + from + oneOf(s.dice, " UNION", " UNION ALL") +
			" SELECT n FROM " + ref.to.name + " WHERE " + s.match("", ref.to.key) + " ORDER BY 1"}
	case 10:
		same := pick(s.engine, "IS NOT DISTINCT FROM", "<=>", "IS")
		return shape{outputs: columns, text: fmt.Sprintf("%s FROM %s WHERE %s %s {0}%s",
			selected, t.name, ref.columns[0].name, same, s.order("", t))}
	default:
		return shape{text: selected + from + " AND n >= {c}" + s.order("", t), outputs: columns}
	}
}

// computed returns a lookup by key with more to it than columns and equality.
func (s shaper) computed(t *table) shape {
	columns := s.columns(t, s.oneIn(3))
	selected, where := "SELECT "+list("", columns), " WHERE "+s.match("", t.key)
	from := " FROM " + t.name
	q := shape{outputs: columns}
	switch s.IntN(9) {
	case 0, 1: // fails in some rows, which the program may never ask for
		failing := pick(s.engine, "10 / d", "9223372036854775807 + (d = 0)", "abs(-9223372036854775807 - (d = 0))")
		q.text, q.mayFail = selected+", "+failing+" AS risky"+from+where, true
	case 2:
		q.text = selected + ", n * 2, coalesce(nullif(n, 3), -1) AS v, CASE WHEN n > 2 THEN 'high' END, NULL, 1.50" + from + where
	case 3:
		q.text = selected + ", n, n AS k, d AS n" + from + where
	case 4:
		q.text = selected + from + where + " AND n >= {c}"
	case 5:
		q.text = selected + from + " WHERE id " + oneOf(s.dice, ">", "<=", "<>") + " {0}" + s.order("", t) + " LIMIT 2"
	case 6:
		q.text = selected + from + " WHERE (id = {0} OR {0} IS NULL)" + s.order("", t) + " LIMIT 3"
	case 7:
		ref := oneOf(s.dice, t.references...)
		q.text = fmt.Sprintf("%s, (SELECT p.n FROM %s p WHERE %s) AS above%s c%s", selected, ref.to.name, on("c.", ref, "p."), from, where)
	default:
		if t.number == 0 {
			from = " FROM plain"
		} else {
			from = " FROM (SELECT *" + from + ") q"
		}
		q.text = selected + from + where
	}
	return q
}

// withEffects returns a lookup that locks or writes, and so must never be read ahead.
func (s shaper) withEffects(t *table) shape {
	columns := s.columns(t, false)
	selected, where := list("", columns), " WHERE "+s.match("", t.key)
	q := shape{outputs: columns, impure: true}
	switch n := s.IntN(5); {
	case s.engine == sqlite || s.engine == postgres && n == 0:
		q.text = "UPDATE " + t.name + " SET n = n + 1" + where + " RETURNING " + selected
		if s.engine == postgres && s.oneIn(2) {
			q.text = "WITH changed AS (" + q.text + ") SELECT * FROM changed"
		}
	case n < 3:
		lock := oneOf(s.dice, " FOR UPDATE", pick(s.engine, " FOR SHARE", " LOCK IN SHARE MODE", ""))
		q.text = "SELECT " + selected + " FROM " + t.name + where + lock
	case t.number == 0:
		q.text = "SELECT " + selected + ", seen FROM visited" + where
	default:
		q.text = "SELECT " + selected + ", visit() FROM " + t.name + where
	}
	return q
}
