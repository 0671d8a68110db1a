package sqltext

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestParseFilter(t *testing.T) {
	parse := func(text string) *Filter { return ParseFilter(Postgres, Analyze(Postgres, text), 0) }
	for text, condition := range map[string]string{
		"SELECT * FROM t WHERE id = $1":                                         "id = $1",
		"SELECT a + 1 FROM s.t x WHERE (b > 2 OR c) AND (x.id IN ($1)) LIMIT 1": "x.id IN ($1)",
		"SELECT a FROM t WHERE (id = 7) ORDER BY b DESC, 1":                     "id = 7",
		"SELECT a FROM t WHERE id = $1 AND b = $2 ORDER BY b LIMIT $3":          "id = $1",
	} {
		f := parse(text)
		require.NotNil(t, f, text)
		assert.Equal(t, condition, text[f.Start:f.End])
		assert.Equal(t, text == "SELECT * FROM t WHERE id = $1", f.Bare, text)
	}
	for _, text := range []string{
		"SELECT count(*) FROM t WHERE id = $1", "SELECT DISTINCT a FROM t WHERE id = $1", "SELECT a FROM t WHERE id = $1 GROUP BY a",
		"SELECT a FROM t WHERE id = $1 AND b OR c", "SELECT a FROM t WHERE NOT id = $1", "SELECT a FROM t WHERE b BETWEEN c AND id = $1",
		"SELECT a FROM t WHERE CASE WHEN b AND id = $1 AND c THEN d END", "SELECT a FROM t WHERE id = $1 AND b > $1",
		"SELECT a FROM t WHERE 1 + id = $1", "SELECT a FROM t WHERE id = $1 + 1", "SELECT a FROM t WHERE id NOT IN ($1)",
		"SELECT a FROM t, u WHERE id = $1", "SELECT a FROM t WHERE id = $1 LIMIT 0", "SELECT a FROM t WHERE id = $1 LIMIT 1 OFFSET 1",
		"SELECT a FROM t WHERE id = $1 ORDER BY max(a)", "SELECT a FROM t WHERE b IN (SELECT c FROM u WHERE id = $1)",
		"SELECT a FROM t WHERE id = $1 FETCH FIRST ROW ONLY", "SELECT a FROM t WHERE id = $1 UNION SELECT 1",
	} {
		assert.Nil(t, parse(text), text)
	}
}
