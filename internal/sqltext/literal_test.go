package sqltext

import (
	"database/sql/driver"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestLiterals(t *testing.T) {
	for text, want := range map[string][]driver.Value{
		"SELECT a FROM t WHERE (a = 5) AND b IN ('it''s') ORDER BY 1 LIMIT 2": {int64(5), "it's"},
		"SELECT a FROM t JOIN u ON u.a = 7 WHERE lower(b) = 'x'":              {int64(7), "x"},

		"SELECT a = 5, count(*) FILTER (WHERE a = 5) FROM t GROUP BY a = 5":                  nil,
		"SELECT a FROM t WHERE a = 5.5 OR a = 5e1 OR a = -5 OR a = 5 + 1 OR a > 5":           nil,
		"SELECT a FROM t WHERE a = 99999999999999999999 OR a IN (1, 2) OR 1 = 1":             nil,
		`SELECT a FROM t WHERE a = '\x00' OR a = E'x' OR a = 'x'::text OR a = date 'x'`:      nil,
		"SELECT a FROM t WHERE a = 'x'\n'y' OR a = 'x' COLLATE c OR f(5) OR (a = 5) IS TRUE": nil,
	} {
		var got []driver.Value
		for _, l := range Analyze(Postgres, text).Literals {
			got = append(got, l.Value)
		}
		assert.Equal(t, want, got, text)
	}
}

func TestTemplate(t *testing.T) {
	template := func(condition string) string { return Analyze(Postgres, "SELECT a FROM t WHERE "+condition).Template() }
	assert.Equal(t, template("a = 5 AND b = 'x'"), template("a = 66 AND b = ''"))
	assert.NotEqual(t, template("a = 5"), template("a = '5'"))
	assert.NotEqual(t, template("a = 5"), template("a = 2147483648"))
	assert.NotEqual(t, template("a = 5 LIMIT 1"), template("a = 5 LIMIT 2"))
}

func TestParameterize(t *testing.T) {
	assert.Equal(t, "SELECT a FROM t WHERE a= $2::integer AND b = 'x' AND c = $1 AND d =  $3",
		Analyze(Postgres, "SELECT a FROM t WHERE a=5 AND b = 'x' AND c = $1 AND d = 'y';").Parameterize(Postgres, []int{0, 2}).Body)
	assert.Equal(t, "SELECT a FROM t WHERE a =  ?3 AND b = ?1 AND c = ?2",
		Analyze(SQLite, "SELECT a FROM t WHERE a = 5 AND b = ? AND c = ?").Parameterize(SQLite, []int{0}).Body)
}
