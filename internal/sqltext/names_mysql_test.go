package sqltext

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestQualifiedTables(t *testing.T) {
	for text, want := range map[string]bool{
		"SELECT a.x, a.y, f(a.z, a.w) FROM t a WHERE a.x IN (1.5, a.y) GROUP BY a.x, a.y ORDER BY a.x, a.y": false,
		"SELECT 1 FROM t a JOIN u b ON (a.x = b.x AND f(a.y, b.y)) LEFT JOIN v ON v.x = b.x, w":             false,
		"SELECT (SELECT max(u.x) FROM u), t.y FROM (SELECT v.y, v.z FROM v) t HAVING t.y > 0":               false,
		"SELECT extract(DAY FROM t.d) FROM t, json_table(t.j, '$' COLUMNS (n integer PATH '$')) j":          false,
		"SELECT STRAIGHT_JOIN t.x FROM t": false,

		"SELECT 1 FROM s.t":                                   true,
		"SELECT 1 FROM `s` /* */ . `t`":                       true,
		`SELECT 1 FROM t, "s"."u"`:                            true,
		"SELECT 1 FROM t JOIN u ON t.x = u.x, s.v":            true,
		"SELECT 1 FROM t JOIN u ON t.where = u.order, s.v":    true,
		"SELECT 1 FROM t JOIN u ON true STRAIGHT_JOIN s.v":    true,
		"SELECT 1 FROM t JOIN u USING (x), ((v, s.w))":        true,
		"SELECT 1 FROM (t JOIN u ON true, s.v)":               true,
		"SELECT 1 FROM (SELECT 1 WHERE true) q, s.t":          true,
		"SELECT 1 FROM t USE INDEX FOR ORDER BY (i), s.u":     true,
		"SELECT 1 FROM { OJ s.t LEFT JOIN u ON true }":        true,
		"SELECT 1 FROM order.t":                               true,
		"SELECT 1 FROM t WHERE x IN (TABLE s.u)":              true,
		"SELECT 1 FROM t ORDER BY (SELECT x FROM s.u)":        true,
		"WITH q AS (SELECT 1 FROM s.t) SELECT 1 FROM q":       true,
		"SELECT 1 FROM t WHERE x = 1 UNION SELECT 2 FROM s.u": true,
		"SELECT (SELECT .5 FROM s.u)":                         true,
		"SELECT 1 FROM json_table((SELECT j FROM s.u)) q":     true,
	} {
		s := Analyze(MySQL, text)
		assert.True(t, s.Read, text)
		assert.Equal(t, want, s.Qualified != nil, text)
	}
}
