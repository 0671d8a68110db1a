package integration

import (
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/internal/spy"
	"github.com/cmpsql/cmpsql/loadgroups"
	"github.com/cmpsql/cmpsql/loadgroups/descriptor"
)

const crimeFolder = "testdata/gangsters"

// crime makes n gangsters, from id 0. Each has a hangout of his own, and all
// but each fourth have two jobs and two enemies.
func (d *database) crime(n int) {
	d.tb.Helper()
	d.exec(
		"CREATE TABLE location (id integer PRIMARY KEY, street text, city varchar(30), st char(2), zip integer)",
		`CREATE TABLE gangster (id integer PRIMARY KEY, name varchar(40) NOT NULL, nick_name text, badness integer,
			phone text, email text, hangout integer)`,
		"CREATE TABLE job (id integer PRIMARY KEY, title text, loot numeric(10, 2), gangster integer)",
		"CREATE TABLE enemy (gangster integer, enemy integer, PRIMARY KEY (gangster, enemy))",
	)
	d.fill("location", n, "99 + i, 'street ' || i, 'city ' || i % 3, 'CA', 94100 + i")
	d.fill("gangster", n, `i - 1, 'name ' || i, CASE WHEN i % 3 > 0 THEN 'nick ' || i END, i * 5 % 11,
		'phone ' || i, 'mail ' || i, 99 + i`)
	d.fill("job", 2*n, "1000 + i, 'job ' || i * 7 % 5, i / 4.0, (i - 1) / 2")
	d.exec("DELETE FROM job WHERE gangster % 4 = 3",
		`INSERT INTO enemy SELECT g.id, e.id FROM gangster g JOIN gangster e ON e.id IN (g.id + 1, g.id + 3)
			WHERE g.id % 4 <> 3 ORDER BY 1, 2`)
}

// letters makes the tables of the left joins. Some references are NULL, and
// the last D has no Bs.
func (d *database) letters() {
	d.tb.Helper()
	d.exec(
		"CREATE TABLE d (id integer PRIMARY KEY, name text)",
		"CREATE TABLE c (id integer PRIMARY KEY, name text, d_fk integer)",
		"CREATE TABLE b (id integer PRIMARY KEY, name text, c_fk integer, d_fk integer)",
		"CREATE TABLE a (id integer PRIMARY KEY, name text, second_name text, parent integer, b_fk integer, b2_fk integer)",
	)
	d.fill("d", 4, "i, 'd' || i")
	d.fill("c", 9, "i, 'c' || i, 1 + i % 4")
	d.fill("b", 7, "i, 'b' || i, nullif(i % 4, 0), 1 + i % 3")
	d.fill("a", 9, "i, 'a' || i, 'second ' || i, nullif(i - 1, 0), nullif(i % 5, 0), 1 + i % 2")
}

func fields(names ...string) (all []loadgroups.Field) {
	for _, name := range names {
		name, column, _ := strings.Cut(name, ":")
		all = append(all, loadgroups.Field{Name: name, Column: column})
	}
	return all
}

func basicJoin(relationship string, joins ...loadgroups.Join) loadgroups.Join {
	return loadgroups.Join{Relationship: relationship, Group: "basic", Joins: joins}
}

func paged(s loadgroups.Strategy, group string, joins ...loadgroups.Join) loadgroups.ReadAhead {
	return loadgroups.ReadAhead{Strategy: s, PageSize: 4, Group: group, Joins: joins}
}

var byKeyID = []string{"id"}

// crimeSpec is the mapping that crimeFolder has in XML.
func crimeSpec() loadgroups.Spec {
	basic := map[string][]string{"basic": {"name"}}
	collections := paged(loadgroups.OnFind, "basic", basicJoin("bs"), basicJoin("cs"))
	return loadgroups.Spec{Entities: []loadgroups.Entity{
		{
			Name: "Gangster", Key: byKeyID,
			Fields: append(fields("id", "name", "nickName:nick_name", "badness"),
				loadgroups.Field{Name: "contactInfo", Columns: []string{"phone", "email"}}),
			Relationships: []loadgroups.Relationship{
				{Name: "hangout", To: "Location", ReadAhead: paged(loadgroups.OnFind, "quick info")},
				{Name: "jobs", To: "Job", Many: true, InverseKey: []string{"gangster"}},
				{
					Name: "enemies", To: "Gangster", Many: true,
					Table: "enemy", InverseKey: []string{"gangster"}, ForeignKey: []string{"enemy"},
				},
			},
			Groups: map[string][]string{
				"basic":        {"name", "nickName", "badness"},
				"contact info": {"nickName", "contactInfo", "hangout"},
			},
			LazyGroups: []string{"basic", "contact info"},
			Finders: []loadgroups.Finder{
				{Name: "findAll_none", SQL: listIDs, ReadAhead: paged(loadgroups.None, "basic")},
				{Name: "findAll_onload", SQL: listIDs, ReadAhead: paged(loadgroups.OnLoad, "basic")},
				{Name: "findAll_onfind", SQL: listIDs, ReadAhead: paged(loadgroups.OnFind, "basic")},
				{Name: "findAll_lazy", SQL: listIDs, ReadAhead: paged(loadgroups.OnLoad, loadgroups.KeyOnly)},
				{Name: "findAll_five", SQL: listIDs, ReadAhead: loadgroups.ReadAhead{PageSize: 5, Group: "basic"}},
			},
		},
		{
			Name: "Location", Key: byKeyID, Fields: fields("id", "street", "city", "state:st", "zip"),
			Groups: map[string][]string{"quick info": {"city", "state", "zip"}}, EagerGroup: loadgroups.KeyOnly,
		},
		{
			Name: "Job", Key: byKeyID, Fields: fields("id", "title", "loot"),
			Relationships: []loadgroups.Relationship{{Name: "gangster", To: "Gangster"}},
		},
		{
			Name: "A", Key: byKeyID, Fields: fields("id", "name", "secondName:second_name"), Groups: basic,
			Relationships: []loadgroups.Relationship{
				{Name: "parent", To: "A"},
				{Name: "b", To: "B", ForeignKey: []string{"b_fk"}},
				{Name: "b2", To: "B", ForeignKey: []string{"b2_fk"}},
			},
			Finders: []loadgroups.Finder{
				{Name: "findAll", SQL: "SELECT id FROM a ORDER BY id DESC", ReadAhead: paged(loadgroups.OnFind, "basic",
					basicJoin("parent"), basicJoin("b", basicJoin("c")), basicJoin("b2", basicJoin("c")))},
				{Name: "findMeParentGrandParent", SQL: "SELECT id FROM a WHERE id = $1", ReadAhead: paged(loadgroups.OnFind, "*",
					basicJoin("parent", basicJoin("parent", basicJoin("parent"))))},
			},
		},
		{
			Name: "B", Key: byKeyID, Fields: fields("id", "name"), Groups: basic,
			Relationships: []loadgroups.Relationship{{Name: "c", To: "C", ForeignKey: []string{"c_fk"}}},
		},
		{Name: "C", Key: byKeyID, Fields: fields("id", "name"), Groups: basic},
		{
			Name: "D", Key: byKeyID, Fields: fields("id", "name"), Groups: basic,
			Relationships: []loadgroups.Relationship{
				{Name: "bs", To: "B", Many: true, InverseKey: []string{"d_fk"}},
				{Name: "cs", To: "C", Many: true, InverseKey: []string{"d_fk"}},
			},
			Finders: []loadgroups.Finder{
				{Name: "findByPrimaryKey", SQL: "SELECT id FROM d WHERE id = $1", ReadAhead: collections},
				{Name: "findAll", SQL: "SELECT DISTINCT id FROM d ORDER BY id DESC", ReadAhead: collections},
			},
		},
	}}
}

// A mapped database is one with a mapping.
type mapped struct {
	*database
	mapping *loadgroups.Mapping
}

func (d *database) mapped(spec loadgroups.Spec) mapped {
	d.tb.Helper()
	for n, e := range spec.Entities {
		if d.isMySQL() && e.Table == "" {
			spec.Entities[n].Table = strings.ToLower(e.Name)
		}
		for i := range e.Finders {
			e.Finders[i].SQL = d.sql(e.Finders[i].SQL)
		}
	}
	m, err := loadgroups.New(spec)
	require.NoError(d.tb, err)
	return mapped{d, m}
}

// crimeMapped is crimeSpec with no finders, and the given settings for gangsters.
func (d *database) crimeMapped(gangsters loadgroups.ReadAhead, changes ...func(*loadgroups.Spec)) mapped {
	d.tb.Helper()
	spec := crimeSpec()
	spec.Entities[0].Finders, spec.Entities[0].ReadAhead = nil, gangsters
	for _, change := range changes {
		change(&spec)
	}
	return d.mapped(spec)
}

func (d *database) queryDialect() descriptor.Dialect {
	return descriptor.Dialect(d.pick("postgres", "sqlite", "mysql"))
}

// fromGoAndXML runs a test with each form of the mapping.
func (d *database) fromGoAndXML(t *testing.T, test func(*testing.T, mapped)) {
	t.Helper()
	d.sub(t, "Go", func(t *testing.T, d *database) { test(t, d.mapped(crimeSpec())) })
	d.sub(t, "XML", func(t *testing.T, d *database) {
		m, err := descriptor.Load(os.DirFS(crimeFolder), descriptor.WithDialect(d.queryDialect()))
		require.NoError(t, err)
		require.Empty(t, m.Problems())
		test(t, mapped{d, m})
	})
}

func (m mapped) finder(entity, name string) string {
	m.tb.Helper()
	query, err := m.mapping.SQL(entity, name)
	require.NoError(m.tb, err)
	return query
}

// sent runs a program bare and then twice with the mapping. Nothing is
// learned, so it must send the same statements both times.
func (m mapped) sent(p program, options ...cmpsql.Option) spy.Log {
	m.tb.Helper()
	cold, warm := m.both(p, options...)
	require.Equal(m.tb, cold, warm)
	return cold
}

func (m mapped) both(p program, options ...cmpsql.Option) (cold, warm spy.Log) {
	m.tb.Helper()
	cold, warm = m.compare(p, append([]cmpsql.Option{cmpsql.WithMapping(m.mapping)}, options...)...)
	return cold.Statements(), warm.Statements()
}

// requireSent is sent for a program that meets no error and takes so many statements.
func (m mapped) requireSent(statements int, p program, options ...cmpsql.Option) spy.Log {
	m.tb.Helper()
	log := m.sent(func(s *session) {
		p(s)
		require.False(m.tb, slices.ContainsFunc(s.seen, func(line string) bool { return strings.HasPrefix(line, "error") }), s.seen)
	}, options...)
	require.Len(m.tb, log, statements)
	return log
}

// each returns the program that runs a finder, and then each lookup for each of its keys.
func each(finder string, lookups ...string) program {
	return func(s *session) {
		for _, row := range s.query(finder) {
			for _, lookup := range lookups {
				s.query(lookup, row[0])
			}
		}
	}
}

var blockColumn = regexp.MustCompile(`.cmp:t\d+.\..(\w+).`)

// selected returns the columns that a mapping's statement loads.
func selected(block string) string {
	block = strings.NewReplacer("`", `"`, "/* cmp:block */ ", "").Replace(block)
	list, _, _ := strings.Cut(block[strings.LastIndex(block, `) SELECT "cmp:`):], ` FROM "cmp:k"`)
	var columns []string
	for _, m := range blockColumn.FindAllStringSubmatch(list, -1) {
		columns = append(columns, m[1])
	}
	return strings.Join(columns, " ")
}
