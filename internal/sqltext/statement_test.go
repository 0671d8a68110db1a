package sqltext

import (
	"database/sql/driver"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRead(t *testing.T) {
	const none, onlyPostgres, onlySQLite, both = 0, 1, 2, 3
	for text, want := range map[string]int{
		"SELECT 1": both,
		"/* a */ -- b\n (select 1) UNION (VALUES (2));":  both,
		"WITH x AS (SELECT 'update; '' into') TABLE x":   both,
		`SELECT "update", updated FROM t`:                both,
		"SELECT substring(a FROM 1 FOR 2) FROM t":        both,
		"SELECT 1e5, t1.e2x FROM t1":                     both,
		"":                                               none,
		"EXPLAIN SELECT 1":                               none,
		"SELECT 1; SELECT 2":                             none,
		"SELECT 1 INTO t":                                none,
		"SELECT 1e0for share":                            none,
		"SELECT 1.e0into t":                              none,
		"SELECT 1for update":                             none,
		"SELECT 1 FOR /**/ SHARE":                        none,
		"SELECT 1 FOR KEY SHARE":                         none,
		"WITH x AS (DELETE FROM t RETURNING 1) SELECT 1": none,
		"WITH x AS (SELECT 1) REPLACE INTO t SELECT 1":   none,
		"SELECT 1) x, (SELECT 2":                         none,
		"SELECT 'unclosed":                               none,
		"SELECT 1 /* unclosed":                           none,
		"SELECT 1\x00":                                   none,
		"SELECT $a$; DELETE FROM t; $a$":                 onlyPostgres,
		"SELECT 1 /* /* */ ; DELETE FROM t; */":          onlyPostgres,
		`SELECT E'\'; DELETE FROM t; --'`:                onlyPostgres,
		"SELECT 1 --\r; DELETE FROM t":                   onlySQLite,
		"SELECT [; DELETE FROM t]":                       onlySQLite,
		`SELECT '\', '; DELETE FROM t; --'`:              onlySQLite,
		`SELECT U&"\006eextval"(1)`:                      onlySQLite,
	} {
		assert.Equal(t, want&onlyPostgres != 0, Analyze(Postgres, text).Read, "PostgreSQL: %q", text)
		assert.Equal(t, want&onlySQLite != 0, Analyze(SQLite, text).Read, "SQLite: %q", text)
	}
}

func TestEffects(t *testing.T) {
	for text, want := range map[string]Effects{
		"UPDATE t SET a = ';commit';":       0,
		"ROLLBACK TO SAVEPOINT a":           0,
		"rollback transaction to a":         0,
		"ROLLBACK":                          EndsTransaction,
		"PREPARE TRANSACTION 'a'":           EndsTransaction,
		"/* a */ CREATE VIEW v AS SELECT 1": ChangesSchema,
		"DO $$ BEGIN END; $$":               ChangesSchema,
		"SELECT 1; SELECT 2":                Several,
		"SELECT 1; DROP TABLE t; END":       Several | ChangesSchema | EndsTransaction,
		"SELECT '; unclosed":                anyEffect,
	} {
		assert.Equal(t, want, EffectsOf(Postgres, text), text)
		assert.Zero(t, testing.AllocsPerRun(1, func() { EffectsOf(Postgres, text) }), text)
	}
	const trigger = "CREATE TEMP TRIGGER g AFTER DELETE ON t BEGIN DELETE FROM u; SELECT CASE 1 WHEN 1 THEN 2 END; END"
	for text, want := range map[string]Effects{
		trigger:                           ChangesSchema,
		trigger + "; END":                 anyEffect,
		"SELECT temp trigger FROM t; END": Several | EndsTransaction,
		"SELECT 'unclosed;\n":             0,
	} {
		assert.Equal(t, want, EffectsOf(SQLite, text), text)
	}
}

func TestNames(t *testing.T) {
	uses := make(map[string]Uses)
	for _, n := range Analyze(Postgres, `SELECT F (1), g.Score, (x).h, 'literal' FROM "A""b" WHERE y @>-1`).Names {
		uses[n.Text] = n.Uses
	}
	assert.Equal(t, Mentioned|Called, uses["f"])
	assert.Equal(t, Mentioned|Selected, uses["score"])
	assert.Equal(t, Mentioned|Selected|Called, uses["h"])
	assert.Equal(t, Mentioned, uses[`A"b`])
	assert.Equal(t, Mentioned, uses["@>"])
	assert.NotContains(t, uses, "literal")
}

func TestParams(t *testing.T) {
	for _, test := range []struct {
		syntax     Syntax
		text, want string // want is empty if the placeholders cannot be followed
	}{
		{Postgres, "SELECT $2, '$3', a$4 ? $1 /* $5 */, $2; -- $6", "SELECT <1>, '$3', a$4 ? <0> /* $5 */, <1>"},
		{Postgres, "SELECT $0", ""},
		{SQLite, "SELECT ?, ?3, ?, '?'", "SELECT <0>, <2>, <3>, '?'"},
		{SQLite, "SELECT $1, $2, $1", "SELECT <0>, <1>, <0>"},
		{SQLite, "SELECT :b, :a, :b", "SELECT <0>, <1>, <0>"},
		{SQLite, "SELECT $2, $1", ""},
		{SQLite, "SELECT $a, $1", ""},
		{SQLite, "SELECT :a, ?", ""},
	} {
		s, got := Analyze(test.syntax, test.text), ""
		if s.Params != nil {
			got = s.Rewrite(0, func(arg int) string { return fmt.Sprintf("<%d>", arg) })
		}
		assert.Equal(t, test.want, got, test.text)
	}
}

func TestCompared(t *testing.T) {
	for condition, want := range map[string]bool{
		"t.id = $1": true, "lower(a) = $1::text AND b": true, "$1 <= a": true, "a IN ($1)": true,
		"$1 IS NULL": false, "a LIKE $1": false, "a = $1 + 1": false, "a = f($1)": false,
		"0 = $1": false, "$1 = true": false, "a = $1[1]": false, "1 + $1 = a": false,
	} {
		assert.Equal(t, want, Analyze(Postgres, "SELECT 1 WHERE "+condition).Params[0].Compared, condition)
	}
}

func TestBind(t *testing.T) {
	a, b := driver.NamedValue{Name: "a", Value: 1}, driver.NamedValue{Name: "b", Value: 2}
	named := Analyze(SQLite, "SELECT :b, :a")
	args, ok := named.Bind([]driver.NamedValue{a, b})
	require.True(t, ok)
	assert.Equal(t, []driver.NamedValue{b, a}, args)

	for _, wrong := range [][]driver.NamedValue{{a}, {a, a}, {a, {Value: 2}}} {
		_, ok = named.Bind(wrong)
		assert.False(t, ok, "%v", wrong)
	}
	_, ok = Analyze(SQLite, "SELECT ?").Bind([]driver.NamedValue{a})
	assert.False(t, ok)
}

func TestPlainFrom(t *testing.T) {
	for text, plain := range map[string]bool{
		"SELECT a, t.*, b * 2 FROM t LEFT JOIN u ON (u.a = t.a) WHERE a = ? AND b IN (1, 2)": true,
		"SELECT * FROM t WHERE a = ?":                      false,
		"SELECT ? FROM t":                                  false,
		"SELECT max(a) FROM t WHERE a = ?":                 false,
		"SELECT DISTINCT a FROM t WHERE a = ?":             false,
		"SELECT a FROM t WHERE a = ? LIMIT 1":              false,
		"SELECT a FROM t RIGHT JOIN u ON a = ?":            false,
		"SELECT a FROM t WHERE a IN (SELECT ?)":            false,
		"SELECT a FROM t WHERE a = ? GROUP BY a":           false,
		"WITH x AS (VALUES (1)) SELECT a FROM t WHERE a=?": false,
	} {
		want := 0
		if plain {
			want = strings.Index(text, "FROM")
		}
		assert.Equal(t, want, Analyze(SQLite, text).PlainFrom, text)
	}
}

// A write that follows a read must never hide in it.
func FuzzAnalyze(f *testing.F) {
	for _, seed := range []string{"SELECT $1 -- a", "select $a$ ' $a$, E'\\''", "(SELECT [a], :b /* c */)", "SELECT ?1, \"a\"\"\";"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, syntax := range []Syntax{Postgres, SQLite} {
			if s := Analyze(syntax, text); s.Read {
				require.True(t, Analyze(syntax, "SELECT * FROM ("+s.Body+") q").Read, "the body stands alone")
				require.True(t, strings.HasPrefix(text, s.Body))
				require.False(t, Analyze(syntax, text+"\n; DELETE FROM t").Read)
				require.False(t, Analyze(syntax, s.Body+" FOR UPDATE").Read)
			}
		}
	})
}
