package catalog

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

var facts = []Fact{
	{Name: "nextval", Uses: sqltext.Called},
	{Name: "counted", Uses: sqltext.Mentioned, Definition: " SELECT nextval('s');"},
	{Name: "outer_view", Uses: sqltext.Mentioned, Definition: "SELECT * FROM counted"},
	{Name: "locked", Uses: sqltext.Mentioned, Definition: "SELECT 1 FROM t FOR UPDATE"},
	{Name: "own", Uses: sqltext.Mentioned, Definition: "(own.tenant = 1)"},
}

// vet answers the catalog's questions from facts, and counts them.
func vet(c *Catalog, text string) (verdict Verdict, questions int) {
	s := sqltext.Analyze(sqltext.Postgres, text)
	for ; ; questions++ {
		verdict, missing := c.Judge(s)
		if verdict != Unknown {
			return verdict, questions
		}
		var found []Fact
		for _, name := range missing {
			for _, f := range facts {
				if f.Name == name {
					found = append(found, f)
				}
			}
		}
		c.Learn(missing, false, found)
	}
}

func TestJudge(t *testing.T) {
	for text, want := range map[string]Verdict{
		"SELECT nextval FROM t":          Pure,
		"SELECT * FROM own":              Pure,
		"SELECT nextval('s')":            Impure,
		"SELECT * FROM outer_view":       Impure,
		"SELECT * FROM locked":           Impure,
		"SELECT * FROM pg_stat_activity": Impure,
		"DELETE FROM t":                  Impure,
	} {
		got, _ := vet(New(dialect.Postgres), text)
		assert.Equal(t, want, got, text)
	}
}

func TestRefresh(t *testing.T) {
	c, start := New(dialect.Postgres), time.Now()
	for _, step := range []struct {
		version   uint64
		age       time.Duration
		questions int
	}{{0, 0, 1}, {0, maxAge, 0}, {0, maxAge + 1, 1}, {1, maxAge + 1, 1}, {1, maxAge + 2, 0}} {
		c.Refresh(step.version, start.Add(step.age))
		_, questions := vet(c, "SELECT a FROM t")
		assert.Equal(t, step.questions, questions, "%+v", step)
	}
}

func TestDistrust(t *testing.T) {
	c := New(dialect.Postgres)
	c.Distrust([]string{"t"})
	verdict, _ := vet(c, "SELECT a FROM t")
	assert.Equal(t, Impure, verdict)
}

func TestBackdate(t *testing.T) {
	c, start := New(dialect.Postgres), time.Now()
	c.Refresh(0, start)
	vet(c, "SELECT 1 FROM t")
	c.Backdate(start.Add(-maxAge / 2))
	for want, age := range []time.Duration{maxAge / 4, maxAge * 3 / 4} {
		c.Refresh(0, start.Add(age))
		_, questions := vet(c, "SELECT 1 FROM t")
		assert.Equal(t, want, questions, age)
	}
}
