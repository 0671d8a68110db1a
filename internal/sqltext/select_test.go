package sqltext

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func outline(syntax Syntax, text string) *Select { return ParseSelect(syntax, Analyze(syntax, text)) }

func column(table, name string) Column {
	return Column{Table: Ident{Text: table}, Name: Ident{Text: name}}
}

func TestParseSelect(t *testing.T) {
	const list = `SELECT g.*, (name) "Full", j.id AS job`
	right := column("g", "id")
	assert.Equal(t, &Select{
		Items: []Item{
			{Column: column("g", ""), Star: true},
			{Column: column("", "name"), Alias: Ident{Text: "Full", Quoted: true}},
			{Column: column("j", "id"), Alias: Ident{Text: "job"}},
		},
		Tables: []Table{
			{Schema: Ident{Text: "s"}, Name: Ident{Text: "gangster"}, Alias: Ident{Text: "g"}},
			{Name: Ident{Text: "job"}, Alias: Ident{Text: "j"}},
		},
		ListEnd: len(list),
		Order:   []Term{{Column: column("j", "id"), Descending: true}},
		Limited: true,
		Conditions: []Condition{
			{Left: []Column{column("j", "who")}, Right: &right},
			{Left: []Column{column("", "a")}, Arg: 1},
			{Left: []Column{column("", "b")}, Arg: 0},
		},
		Complete: true,
	}, outline(Postgres, list+` FROM s.gangster g INNER JOIN job AS j ON j.who = g.id
		WHERE ($2 = a AND (b IN ($1))) ORDER BY j.id DESC LIMIT 1;`))
}

func TestOutlineIsNotCompleteIfItLeavesAnythingOut(t *testing.T) {
	for _, text := range []string{
		"SELECT a + 1 FROM t", "SELECT a notnull FROM t", "SELECT a day FROM t", "SELECT user FROM t",
		"SELECT a IS DISTINCT FROM b FROM t", "SELECT ARRAY[a, b] FROM t", "SELECT DISTINCT ON (a) a FROM t",
		"SELECT a FROM ONLY t", "SELECT a FROM t()", "SELECT a FROM t x(a)", "SELECT a FROM t TABLESAMPLE system (1)",
		"SELECT a FROM t LEFT JOIN u ON a = b", "SELECT a FROM t JOIN u USING (a)", "SELECT a FROM t JOIN u",
		"SELECT a FROM t, u ON a = b", "SELECT a FROM t INNER", "SELECT a FROM (SELECT 1) t",
		"SELECT a FROM t WHERE a = $1 OR b = $2", "SELECT a FROM t WHERE a = $1::int", "SELECT a FROM t WHERE a = 1",
		"SELECT a FROM t WHERE a BETWEEN 1 AND b = $1", "SELECT a FROM t WHERE a IN ($1, $2)", "SELECT a FROM t WHERE",
		"SELECT a FROM t WHERE a NOT IN ($1)", "SELECT a FROM t WHERE a = $1 COLLATE c", "SELECT a FROM t WHERE a = b = $1",
		"SELECT a FROM t WHERE a IN ((SELECT b FROM u))", "SELECT a FROM t GROUP BY a", "SELECT a FROM t ORDER BY 1",
		"SELECT a FROM t ORDER BY a NULLS FIRST", "SELECT a FROM t LIMIT 0", "SELECT a FROM t LIMIT 1 OFFSET 1",
		"SELECT a FROM t LIMIT 1 WHERE a = $1", "SELECT a FROM t WHERE a = $1 WHERE b = $2",
	} {
		s := outline(Postgres, text)
		require.NotNil(t, s, text)
		assert.False(t, s.Complete, text)
	}
}

func TestOnlyOneSelectHasAnOutline(t *testing.T) {
	for _, text := range []string{
		"SELECT 1", "TABLE t", "WITH t AS (SELECT 1 a) SELECT a FROM t", "(SELECT a FROM t UNION SELECT b FROM u)",
		"SELECT a FROM t FOR UPDATE", "(SELECT a FROM t) LIMIT 0",
	} {
		assert.Nil(t, outline(Postgres, text), text)
	}
	assert.Nil(t, outline(SQLite, "(SELECT a FROM t)"))
}

func TestFingerprint(t *testing.T) {
	want := Fingerprint("SELECT id FROM gangster WHERE badness > $1 ORDER BY id")
	assert.Equal(t, want, Fingerprint(`/* x */ select G."id" from crime.GANGSTER as G where (G.badness>?) order by G.id asc;`))
	assert.NotEqual(t, want, Fingerprint("SELECT id FROM gangster WHERE badness > $1 ORDER BY id DESC"))
	assert.NotEqual(t, Fingerprint("SELECT id FROM t WHERE a = 'x'"), Fingerprint("SELECT id FROM t WHERE a = 'X'"))
}

func TestParseName(t *testing.T) {
	assert.Equal(t, []Ident{{Text: "crime"}, {Text: `a "b"`, Quoted: true}}, ParseName(`crime."a ""b"""`))
	for _, text := range []string{"", "a b", "a.", `""`, "1a", "a-b", `"a`, "a;"} {
		assert.Nil(t, ParseName(text), text)
	}
}

func FuzzParseSelect(f *testing.F) {
	f.Add(`SELECT DISTINCT ON (a) g.*, b AS c FROM s.t g JOIN u ON (a, b) = ($1, $2) ORDER BY a DESC LIMIT 1`)
	f.Add(`SELECT a FROM t WHERE a IN (SELECT b FROM u WHERE c = ?)`)
	f.Fuzz(func(t *testing.T, text string) {
		Fingerprint(text)
		for _, syntax := range []Syntax{Postgres, SQLite} {
			if s := outline(syntax, text); s != nil {
				assert.LessOrEqual(t, s.ListEnd, len(text))
			}
		}
	})
}
