package descriptor

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql/loadgroups"
)

func ejbQL(where string) string { return tag("ejb-ql", "SELECT OBJECT(a) FROM A a WHERE "+where) }

func TestFinders(t *testing.T) {
	m, err := Load(fixture{
		beans: keyed("A", "x",
			query("find", "int", ejbQL("a.x = 1")), query("find", "java.lang.String int", ejbQL("a.x = 2")),
			query("findOn", "java.sql.Date", ejbQL("a.x = 3")), query("findOn", "java.util.Date", ejbQL("a.x = 4")),
			query("findOverridden", "", ejbQL("a.x = 5")), query("findTuned", "", ejbQL("a.x = ${n:6}")),
			query("ejbSelectB", "", tag("ejb-ql", "SELECT OBJECT(b) FROM B b")),
		) + keyed("B", ""),
		entities: entity("A",
			query("findOverridden", "", tag("jboss-ql", "SELECT OBJECT(a) FROM A a OFFSET 7")),
			query("findTuned", "", tag("read-ahead", tag("page-size", "3"))),
			query("findDeclared", "int", tag("declared-sql", tag("select", tag("alias", "t")), tag("where", "t.x > {0}"))),
			query("findAll", ""), query("findByX", "int")),
	}.fs(), WithDialect(SQLite))
	require.NoError(t, err)
	require.Empty(t, m.Problems())
	for name, want := range map[string]string{
		"find(int)":              "SELECT a.id FROM A a WHERE a.x = 1",
		"find(String,int)":       "SELECT a.id FROM A a WHERE a.x = 2",
		"findOn(java.sql.Date)":  "SELECT a.id FROM A a WHERE a.x = 3",
		"findOn(java.util.Date)": "SELECT a.id FROM A a WHERE a.x = 4",
		"findOverridden":         "SELECT a.id FROM A a LIMIT -1 OFFSET 7",
		"findTuned":              "SELECT a.id FROM A a WHERE a.x = 6",
		"findDeclared":           "SELECT t.id FROM A t WHERE t.x > ?1",
		"findAll":                "SELECT id FROM A",
		"findByX":                "SELECT id FROM A WHERE x = ?1",
		"findByPrimaryKey":       "SELECT id FROM A WHERE id = ?1",
	} {
		got, err := m.SQL("A", name)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	a := open(m).Entity("A")
	assert.Equal(t, 3, a.Finder("findTuned").ReadAhead.PageSize)
	assert.Equal(t, "B", a.Finder("ejbSelectB").Lists.Name)
}

func TestFinderThatDoesNotCompileFailsAlone(t *testing.T) {
	m, err := Load(fixture{
		beans: keyed("A", "", query("findWrong", "", ejbQL("\n\na.y = 1")), query("findEmpty", "", "<ejb-ql/>"),
			query("findProperty", "", ejbQL("a.id = ${n}")), query("findDynamic", "", ejbQL("a.id = 1"))),
		entities: entity("A", query("findDynamic", "", "\n<dynamic-ql/>"), query("findRaw", "", "<raw-sql/>"),
			query("findDeclared", "", tag("declared-sql", tag("where", "id = ${n}")))),
	}.fs())
	require.NoError(t, err)
	wanted := map[string]string{
		"findWrong":    `ejb-jar.xml:3: entity "A", finder "findWrong": A has no field or relationship "y"`,
		"findEmpty":    "it has no query",
		"findProperty": "<ejb-ql> uses the property ${n}",
		"findDeclared": "<where> uses the property ${n}",
		"findDynamic":  `jbosscmp-jdbc.xml:2: entity "A", finder "findDynamic": dynamic-ql has no SQL`,
		"findRaw":      "raw-sql has no SQL",
	}
	require.Len(t, m.Problems(), len(wanted))
	for name, want := range wanted {
		_, err := m.SQL("A", name)
		require.ErrorContains(t, err, want)
		assert.Contains(t, m.Problems(), err)
	}
	_, err = m.SQL("A", findByPrimaryKey)
	require.NoError(t, err)
}

func TestCompile(t *testing.T) {
	loaded, err := Load(fixture{beans: keyed("A", "", tag("abstract-schema-name", "s"))}.fs(), WithDialect(SQLite))
	require.NoError(t, err)
	declared, err := loadgroups.New(loadgroups.Spec{Entities: []loadgroups.Entity{
		{Name: "s", Key: []string{"id"}, Fields: []loadgroups.Field{{Name: "id"}}},
	}})
	require.NoError(t, err)
	const text = "SELECT OBJECT(o) FROM s o LIMIT ?1"
	compile := func(m *loadgroups.Mapping, options ...Option) string {
		sql, err := Compile(m, text, options...)
		require.NoError(t, err)
		return sql
	}
	assert.Equal(t, "SELECT o.id FROM A o LIMIT ?1", compile(loaded))
	assert.Equal(t, "SELECT o.id FROM A o LIMIT $1", compile(loaded, WithDialect(Postgres)))
	assert.Equal(t, "SELECT o.id FROM s o LIMIT $1", compile(declared))

	_, err = Compile(loaded, "SELECT o.x FROM s o")
	require.EqualError(t, err, `descriptor: at byte 9 of the query: A has no field or relationship "x"`)
	_, err = Compile(loaded, text, WithKey("A", "id"))
	require.ErrorContains(t, err, "WithKey is an option of Load")
	_, err = Compile(nil, text)
	require.ErrorContains(t, err, "there is no entity")
}

func TestFinderIsNotGuessedFromPartOfItsQuery(t *testing.T) {
	m, err := Load(fixture{
		beans: keyed("A", "x", query("findAll", "", tag("jboss-ql", "SELECT OBJECT(a) FROM A a WHERE a.x = 1"))),
		entities: entity("A", query("findByX", "int", ejbQL("a.x > ?1")),
			query("findWhole", "", tag("declared-sql", "SELECT id FROM A WHERE x = 1")),
			query("findMisspelt", "", tag("declared-sql", tag("were", "x = 1"))),
			query("findSelect", "", tag("declared-sql", tag("select", "x")))),
	}.fs())
	require.NoError(t, err)
	for _, name := range []string{"findAll", "findByX", "findWhole", "findMisspelt", "findSelect"} {
		_, err := m.SQL("A", name)
		assert.ErrorIs(t, err, errStray, name)
	}
}

func TestSignatureInOneFileOnly(t *testing.T) {
	bare := tag("query", tag("query-method", tag("method-name", "find")), ejbQL("a.id > ?1"))
	f := fixture{
		beans:    keyed("A", "", bare),
		entities: entity("A", query("find", "double", tag("read-ahead", tag("page-size", "3")))),
	}.load(t).Entity("A").Finder("find")
	require.NotNil(t, f)
	assert.Equal(t, "SELECT a.id FROM A a WHERE a.id > CAST($1 AS double precision)", f.SQL)
	assert.Equal(t, 3, f.ReadAhead.PageSize)
}

func TestQueriesAreBoundedTogether(t *testing.T) {
	queries := func(n int, text string) string {
		var all strings.Builder
		for i := range n {
			all.WriteString(query(fmt.Sprint("find", i), "", text))
		}
		return all.String()
	}
	nested := func(depth int) string {
		return ejbQL("1 = " + strings.Repeat("LOCATE('a', 'b', ", depth) + "1" + strings.Repeat(")", depth))
	}
	const tooMuchText, tooMuchSQL = "have more than 1 MiB of text", "take more than 8 MiB of SQL"
	long, many := "1"+strings.Repeat("+1", 15000), queries(4000, "")
	for _, c := range []struct {
		fixture
		want string
	}{
		{fixture{beans: keyed("A", "", queries(40, ejbQL("a.id = "+long)))}, tooMuchText},
		{fixture{beans: keyed("A", ""), entities: entity("A", queries(40, tag("declared-sql", tag("where", long))))}, tooMuchText},
		{fixture{beans: keyed("A", "", many) + keyed("B", "", many) + keyed("C", "", many)}, "more than 10000 <query> elements"},
		{fixture{beans: keyed("A", "", queries(200, nested(7)))}, tooMuchSQL},
		{fixture{beans: keyed("A", "", queries(200, nested(12)))}, tooMuchSQL}, // though none compiles
		{fixture{
			beans:    keyed("A", "", queries(200, ejbQL("a.id = 1"))),
			entities: entity("A", cmpField("id", tag("column-name", strings.Repeat("c", 50000)))),
		}, tooMuchSQL},
	} {
		_, err := Load(c.fs())
		require.ErrorContains(t, err, c.want)
		assert.Regexp(t, `^[a-z-]+\.xml:1: .*$`, err.Error())
	}
}
