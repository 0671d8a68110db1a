package descriptor

import (
	"io/fs"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql/internal/model"
)

func TestFiles(t *testing.T) {
	files := fixture{beans: keyed("shop.A", ""), entities: entity("shop.A", tag("table-name", "t"))}.fs()
	for table, fsys := range map[string]fstest.MapFS{
		"t":      {"META-INF/" + ejbFile: files[ejbFile], "META-INF/" + jbossFile: files[jbossFile]},
		"shop_A": {ejbFile: files[ejbFile]},
	} {
		m, err := Load(fsys)
		require.NoError(t, err)
		assert.Equal(t, table, open(m).Entity("shop.A").Table.String())
	}

	_, err := Load(fstest.MapFS{jbossFile: files[jbossFile]})
	require.ErrorIs(t, err, fs.ErrNotExist)
	require.ErrorContains(t, err, "ejb-jar.xml: file does not exist, in the folder or in its META-INF")
	_, err = Load(fstest.MapFS{ejbFile: files[jbossFile], jbossFile: {Data: make([]byte, maxFileBytes+1)}})
	require.EqualError(t, err, "ejb-jar.xml:1: the root element is <jbosscmp-jdbc>, and must be <ejb-jar>\n"+
		"jbosscmp-jdbc.xml: the file is larger than 8 MiB")
	_, err = Load(files, WithDialect("oracle"))
	require.ErrorContains(t, err, `the dialect is "oracle"`)
}

func TestLoading(t *testing.T) {
	m := fixture{
		beans: keyed("A", "x y") + keyed("B", "") + entity("Managed", tag("persistence-type", "Bean")),
		entities: entity("A", cmpField("x", tag("column-name", " ${column:ex} ")), tag("list-cache-max", "0"),
			tag("load-groups", loadGroup("g", "x")), "<eager-load-group/>", tag("lazy-load-groups", tag("load-group-name", "g")),
			tag("read-ahead", tag("strategy", "on-find"), tag("eager-load-group", "g"))) + entity("Managed"),
		jbossRest: tag("defaults", tag("datasource", "${unset}"), tag("list-cache-max", "7"),
			tag("read-ahead", tag("strategy", "none"), tag("page-size", "4"))),
	}.load(t)
	require.Len(t, m.Entities, 2)
	a, b := m.Entity("A"), m.Entity("B")
	assert.Equal(t, "A(ex)", names(a.Table, a.Group("g").Columns))
	assert.Empty(t, a.Eager.Columns)
	assert.Equal(t, []*model.Group{a.Group("g")}, a.Lazy)
	assert.Equal(t, model.ReadAhead{Strategy: model.OnFind, PageSize: 4, Group: a.Group("g")}, a.ReadAhead)
	assert.Equal(t, model.ReadAhead{Strategy: model.None, PageSize: 4, Group: b.Group("*")}, b.ReadAhead)
	assert.Equal(t, []int{0, 7}, []int{a.MaxLists, b.MaxLists})
	assert.Empty(t, m.Problems)
}

func TestLeftJoinsNeedOnFind(t *testing.T) {
	join := `<left-join cmr-field="up" eager-load-group="g"><left-join cmr-field="up"/></left-join>`
	f := fixture{
		beans: keyed("A", "x"), relations: sides("Many A up", "One A"),
		entities: entity("A", tag("load-groups", loadGroup("g", "up")), query("findAll", "", tag("read-ahead", "\n", join))),
	}
	m := f.load(t)
	assert.Empty(t, m.Entity("A").Finder("findAll").ReadAhead.Joins)
	assert.Equal(t, []string{"jbosscmp-jdbc.xml:2: <left-join> is ignored, as the strategy is on-load and not on-find"}, problems(m))

	f.jbossRest = tag("defaults", tag("read-ahead", tag("strategy", "on-find")))
	a := f.load(t).Entity("A")
	assert.Equal(t, []model.Join{{Role: a.Role("up"), Group: a.Group("g"), Joins: []model.Join{
		{Role: a.Role("up"), Group: a.Group("*")},
	}}}, a.Finder("findAll").ReadAhead.Joins)
}

func TestMisspeltElementIsAProblem(t *testing.T) {
	m := fixture{beans: keyed("A", ""), entities: entity("A", tag("read-ahead", "\n", tag("pagesize", "4")))}.load(t)
	assert.Equal(t, []string{"jbosscmp-jdbc.xml:2: <pagesize> does not belong in <read-ahead>, and is ignored"}, problems(m))
}

func TestEveryMistakeHasItsLine(t *testing.T) {
	lines := []struct{ xml, cause string }{
		{tag("table-name", "two words"), `entity "A", table "two words": is not a name in SQL`},
		{tag("table-name", "again"), "<entity> has a <table-name> already, on line 1"},
		{cmpField("nope"), `A has no cmp-field "nope" in ejb-jar.xml`},
		{cmpField("x", tag("column-name", "${c}")), "<column-name> uses the property ${c}"},
		{cmpField("y", tag("column-name", "Zo\xeb")), "<column-name> has characters that are not in the file's encoding"},
		{"<load-groups>" + loadGroup("g", "z"), `entity "A", group "g", field "z": there is no such field`},
		{loadGroup("h", "") + loadGroup("h", "") + "</load-groups>", `the load group "h" of A is declared twice`},
		{tag("eager-load-group", "e"), `entity "A", eager group "e": A has no such load group`},
		{tag("list-cache-max", "-1"), `<list-cache-max> is "-1", and must be a whole number from 0`},
		{"<read-ahead>" + tag("strategy", "eager"), `<strategy> is "eager", and must be on-load, on-find or none`},
		{tag("page-size", "0") + "</read-ahead>", `<page-size> is "0", and must be a whole number from 1`},
		{query("ejbSelect", "", tag("read-ahead", tag("page-size", "1,000"))), `<page-size> is "1,000"`},
		{"<query/>", "<query> has no <query-method>"},
		{
			query("findAll", "", tag("read-ahead", tag("strategy", "on-find"), `<left-join cmr-field="b"/>`)),
			`entity "A", finder "findAll", read-ahead, left join "b": A has no such relationship`,
		},
	}
	var contents []string
	for _, l := range lines {
		contents = append(contents, l.xml+"\n")
	}
	_, err := Load(fixture{beans: keyed("A", "x y"), entities: entity("A", contents...)}.fs())
	require.Error(t, err)
	got := strings.Split(err.Error(), "\n")
	require.Len(t, got, len(lines), err.Error())
	for i, l := range lines {
		assert.Contains(t, got[i], position{File: jbossFile, Line: i + 1}.Errorf("%s", l.cause).Error())
	}
}

func TestMistakes(t *testing.T) {
	a, schema := keyed("A", ""), tag("abstract-schema-name", "s")
	for want, f := range map[string]fixture{
		"ejb-jar.xml:1: there is no container-managed <entity>":     {},
		`ejb-jar.xml:2: the entity "A" is declared twice`:           {beans: a + "\n" + a},
		`ejb-jar.xml:2: A has the abstract schema name "s" already`: {beans: keyed("A", "", schema) + keyed("B", "", "\n", schema)},
		"ejb-jar.xml:1: A has more than 1600 fields":                {beans: keyed("A", strings.Repeat("f ", maxFields))},
		`jbosscmp-jdbc.xml:2: ejb-jar.xml has no entity "B"`:        {beans: a, entities: "\n" + entity("B")},
		`ejb-jar.xml:2: A has a query for f already, on line 1`:     {beans: keyed("A", "", query("f", ""), "\n", query("f", ""))},
		`jbosscmp-jdbc.xml:2: entity "A", read-ahead, group "g"`: {
			beans: a, jbossRest: tag("defaults", tag("read-ahead", "\n", tag("eager-load-group", "g"))),
		},
	} {
		_, err := Load(f.fs())
		assert.ErrorContains(t, err, want)
	}
}

func TestWhatNothingReadsIsAProblem(t *testing.T) {
	m := fixture{
		beans:    keyed("A", "", "\n", tag("cmp-feild")),
		entities: entity("A", tag("lazy-load-groups", "\nbasic"), "\n", `<read-ahead id="r" strategy="on-find"/>`),
	}.load(t)
	assert.Equal(t, []string{
		"ejb-jar.xml:2: <cmp-feild> does not belong in <entity>, and is ignored",
		`jbosscmp-jdbc.xml:2: the text "basic" does not belong in <lazy-load-groups>, and is ignored`,
		"jbosscmp-jdbc.xml:3: the attribute strategy does not belong in <read-ahead>, and is ignored",
	}, problems(m))
}
