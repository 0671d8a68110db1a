package main

import (
	"context"
	"fmt"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// crime maps the gangsters and their hangouts. Lists of gangsters are read ahead as given.
func crime(gangsters loadgroups.ReadAhead) (*loadgroups.Mapping, error) {
	gangsters.PageSize, gangsters.Group = 4, "basic"
	return loadgroups.New(loadgroups.Spec{Entities: []loadgroups.Entity{
		{
			Name:   "Gangster",
			Key:    []string{"id"},
			Fields: []loadgroups.Field{{Name: "id"}, {Name: "name"}, {Name: "nickName", Column: "nick_name"}, {Name: "badness"}},
			Groups: map[string][]string{"basic": {"name", "nickName", "badness"}},
			Relationships: []loadgroups.Relationship{
				{Name: "hangout", To: "Location", ReadAhead: loadgroups.ReadAhead{Strategy: loadgroups.OnFind, PageSize: 4}},
			},
			ReadAhead: gangsters,
		},
		{
			Name:   "Location",
			Key:    []string{"id"},
			Fields: []loadgroups.Field{{Name: "id"}, {Name: "city"}, {Name: "state", Column: "st"}, {Name: "zip"}},
		},
	}})
}

var strategies = []struct {
	name      string
	readAhead loadgroups.ReadAhead
	hangouts  bool
}{
	{"none", loadgroups.ReadAhead{Strategy: loadgroups.None}, false},
	{"on-load", loadgroups.ReadAhead{Strategy: loadgroups.OnLoad}, false},
	{"on-find", loadgroups.ReadAhead{Strategy: loadgroups.OnFind}, false},
	{"relationship", loadgroups.ReadAhead{Strategy: loadgroups.OnFind}, true},
	{"left join", loadgroups.ReadAhead{Joins: []loadgroups.Join{{Relationship: "hangout"}}}, true},
}

// compareStrategies returns a table of what the gangsters cost with each strategy.
func compareStrategies(ctx context.Context, plain *client, driverName, dsn string) ([]string, error) {
	rows := [3]string{fmt.Sprintf("%15s", ""), "  bare driver  ", "  cmp          "}
	for _, s := range strategies {
		mapping, err := crime(s.readAhead)
		if err != nil {
			return nil, err
		}
		mapped, err := connect(ctx, driverName, dsn, through(cmpsql.WithMapping(mapping)))
		if err != nil {
			return nil, err
		}
		l := gangsters
		l.hangouts = s.hangouts
		results, err := compare(ctx, l, plain, mapped)
		if closeErr := mapped.db.Close(); err == nil {
			err = closeErr
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", s.name, err)
		}
		rows[0] += fmt.Sprintf("%13s", s.name)
		rows[1] += fmt.Sprintf("%13d", results[0].statements)
		rows[2] += fmt.Sprintf("%13d", results[1].statements)
	}
	return []string{
		"\nStatements for the 8 gangsters with a mapping, at page size 4. The last two\nalso read each one's hangout:\n\n",
		rows[0] + "\n", rows[1] + "\n", rows[2] + "\n",
	}, nil
}
