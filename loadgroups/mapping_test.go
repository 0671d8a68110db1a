package loadgroups_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/loadgroups"
)

func validSpec() loadgroups.Spec {
	return loadgroups.Spec{Entities: []loadgroups.Entity{
		{
			Name: "Gangster", Key: []string{"id"}, Fields: []loadgroups.Field{{Name: "id"}, {Name: "name"}},
			Groups: map[string][]string{"basic": {"name"}},
			Relationships: []loadgroups.Relationship{
				{Name: "cell", To: "crime.Cell"},
				{Name: "enemies", To: "Gangster", Many: true, Table: "enemy", InverseKey: []string{"a"}, ForeignKey: []string{"b"}},
			},
			Finders: []loadgroups.Finder{{Name: "all", SQL: "SELECT id FROM gangster"}},
		},
		{Name: "crime.Cell", Key: []string{"wing", "door"}, Fields: []loadgroups.Field{{Name: "wing"}, {Name: "door"}}},
	}}
}

func TestEachMistakeIsNamed(t *testing.T) {
	type entity = loadgroups.Entity
	endless := make([]loadgroups.Join, 1)
	endless[0] = loadgroups.Join{Relationship: "enemies", Joins: endless}
	for want, change := range map[string]func(*entity){
		`: has no key`: func(e *entity) { e.Key = nil },
		`, key "ID": there is no such field; there are: id, name`: func(e *entity) { e.Key = []string{"ID"} },
		`, key "id": its column is in the key already`:            func(e *entity) { e.Key = []string{"id", "id"} },
		`, table "a; DROP": is not a name in SQL`:                 func(e *entity) { e.Table = "a; DROP" },
		`, field "name": column "full name" is not a name in SQL`: func(e *entity) { e.Fields[1].Column = "full name" },
		`, field "name": has both Column and Columns`:             func(e *entity) { e.Fields[1].Column, e.Fields[1].Columns = "a", []string{"b"} },
		`, field "name": column "A" is given twice`:               func(e *entity) { e.Fields[1].Columns = []string{"a", "A"} },
		`, field "id": the name is declared twice`:                func(e *entity) { e.Fields = append(e.Fields, e.Fields[0]) },
		`, field: has no name`:                                    func(e *entity) { e.Fields = append(e.Fields, loadgroups.Field{}) },
		`, group "basic", field "nick": there is no such field`:   func(e *entity) { e.Groups["basic"] = []string{"nick"} },
		`, group "basic", field "enemies": this relationship has no foreign key in Gangster`: func(e *entity) {
			e.Groups["basic"] = []string{"enemies", "cell"}
		},
		`, group "*": every entity has this group already`:                           func(e *entity) { e.Groups["*"] = nil },
		`, eager group "base": Gangster has no such load group; there are: *, basic`: func(e *entity) { e.EagerGroup = "base" },
		`, lazy group "base": Gangster has no such load group`:                       func(e *entity) { e.LazyGroups = []string{"base"} },
		`, list cache max: is -2`:                                                    func(e *entity) { e.ListCacheMax = -2 },
		`, read-ahead, strategy "eager": must be on-load, on-find or none`:           func(e *entity) { e.ReadAhead.Strategy = "eager" },
		`, read-ahead, page size: is -1`:                                             func(e *entity) { e.ReadAhead.PageSize = -1 },
		`, read-ahead: has more than 60 left joins`:                                  func(e *entity) { e.ReadAhead.Joins = endless },
		`, read-ahead: left joins need the strategy on-find, not on-load`: func(e *entity) {
			e.ReadAhead = loadgroups.ReadAhead{Strategy: loadgroups.OnLoad, Joins: []loadgroups.Join{{Relationship: "cell"}}}
		},
		`, finder "all", read-ahead, left join "cell", left join "guard": crime.Cell has no such relationship`: func(e *entity) {
			e.Finders[0].ReadAhead.Joins = []loadgroups.Join{{Relationship: "cell", Joins: []loadgroups.Join{{Relationship: "guard"}}}}
		},
		`, finder "all": has no SQL`:                  func(e *entity) { e.Finders[0].SQL = " " },
		`, finder "all": there is no entity "Prison"`: func(e *entity) { e.Finders[0].Lists = "Prison" },
		`, relationship "cell": there is no entity "Cell"; there are: Gangster, crime.Cell`: func(e *entity) {
			e.Relationships[0].To = "Cell"
		},
		`, relationship "name": the name is declared twice`: func(e *entity) { e.Relationships[0].Name = "name" },
		`, relationship "cell": the key of crime.Cell has 2 columns, not 1`: func(e *entity) {
			e.Relationships[0].ForeignKey = []string{"cell"}
		},
		`, relationship "cell": a relationship to many needs an InverseKey`:         func(e *entity) { e.Relationships[0].Many = true },
		`, relationship "enemies": a relation table needs both`:                     func(e *entity) { e.Relationships[1].ForeignKey = nil },
		`, relationship "enemies": ForeignKey and InverseKey together need a Table`: func(e *entity) { e.Relationships[1].Table = "" },
		`, relationship "cell", read-ahead, group "basic": crime.Cell has no such load group`: func(e *entity) {
			e.Relationships[0].ReadAhead.Group = "basic"
		},
	} {
		spec := validSpec()
		change(&spec.Entities[0])
		_, err := loadgroups.New(spec)
		require.ErrorContains(t, err, `loadgroups: entity "Gangster"`+want)
		assert.NotContains(t, err.Error(), "\n", "one mistake leads to no others")
	}
}

func TestAllMistakesAreReportedAtOnce(t *testing.T) {
	spec := validSpec()
	spec.ReadAhead.PageSize = -4
	spec.Entities[0].EagerGroup = "nope"
	spec.Entities = append(spec.Entities, spec.Entities[1], loadgroups.Entity{})
	_, err := loadgroups.New(spec)
	require.Error(t, err)
	assert.Equal(t, []string{
		`loadgroups: defaults, read-ahead, page size: is -4, and must be 1 or more`,
		`loadgroups: entity "crime.Cell": the name is declared twice`,
		`loadgroups: entity: has no name`,
		`loadgroups: entity "Gangster", eager group "nope": Gangster has no such load group; there are: *, basic`,
	}, strings.Split(err.Error(), "\n"))
}

func TestDefaultNames(t *testing.T) {
	m, err := loadgroups.New(validSpec())
	require.NoError(t, err)
	resolved := (*model.Sealed)(m).Open()
	assert.Equal(t, "crime_Cell", resolved.Entity("crime.Cell").Table.String())
	gangster := resolved.Entity("Gangster")
	var all []string
	for _, column := range gangster.Group(loadgroups.All).Columns {
		all = append(all, gangster.Table.Columns[column].Text)
	}
	assert.Equal(t, []string{"id", "name", "cell_wing", "cell_door"}, all)
}

func TestBothDirectionsShareARelationTable(t *testing.T) {
	spec := validSpec()
	spec.Entities[0].Relationships = append(spec.Entities[0].Relationships, loadgroups.Relationship{
		Name: "hatedBy", To: "Gangster", Many: true, Table: "ENEMY", InverseKey: []string{"b"}, ForeignKey: []string{"a"},
	})
	m, err := loadgroups.New(spec)
	require.NoError(t, err)
	gangster := (*model.Sealed)(m).Open().Entity("Gangster")
	assert.Same(t, gangster.Role("enemies").In, gangster.Role("hatedBy").Out)
	assert.Len(t, gangster.Roles, 3, "no way back is added")
}

func TestSQL(t *testing.T) {
	spec := validSpec()
	m, err := loadgroups.New(spec)
	require.NoError(t, err)
	query, err := m.SQL("Gangster", "all")
	require.NoError(t, err)
	assert.Equal(t, "SELECT id FROM gangster", query)
	_, err = m.SQL("Gangster", "All")
	require.EqualError(t, err, `loadgroups: entity "Gangster" has no finder "All"; there are: all`)
	_, err = new(loadgroups.Mapping).SQL("Gangster", "all")
	require.EqualError(t, err, `loadgroups: there is no entity "Gangster"`)

	spec.Entities[0].Finders = append(spec.Entities[0].Finders, loadgroups.Finder{
		Name: "*/ quick", SQL: "select g.id from GANGSTER g", ReadAhead: loadgroups.ReadAhead{Strategy: loadgroups.OnFind},
	})
	m, err = loadgroups.New(spec)
	require.NoError(t, err)
	query, err = m.SQL("Gangster", "*/ quick")
	require.NoError(t, err)
	assert.Equal(t, "/* Gangster._/ quick */ select g.id from GANGSTER g", query)
}
