package loadgroups_test

import (
	"context"
	"database/sql"
	"fmt"
	"log"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/loadgroups"
)

func Example() {
	mapping, err := loadgroups.New(loadgroups.Spec{Entities: []loadgroups.Entity{
		{
			Name:   "Gangster",
			Key:    []string{"id"},
			Fields: []loadgroups.Field{{Name: "id"}, {Name: "name"}, {Name: "nickName", Column: "nick_name"}, {Name: "photo"}},
			Groups: map[string][]string{"basic": {"name", "nickName"}},
			Relationships: []loadgroups.Relationship{
				{Name: "jobs", To: "Job", Many: true, InverseKey: []string{"gangster_id"}},
			},
			// Any query that lists gangsters' ids loads their names a hundred at a time.
			ReadAhead: loadgroups.ReadAhead{PageSize: 100, Group: "basic"},
			// This one brings the names and the jobs with it.
			Finders: []loadgroups.Finder{{
				Name:      "withJobs",
				SQL:       "SELECT id FROM gangster ORDER BY name LIMIT $1",
				ReadAhead: loadgroups.ReadAhead{Joins: []loadgroups.Join{{Relationship: "jobs"}}},
			}},
		},
		{Name: "Job", Key: []string{"id"}, Fields: []loadgroups.Field{{Name: "id"}, {Name: "title"}}},
	}})
	if err != nil {
		log.Fatal(err)
	}
	db, err := cmpsql.Open("postgres://app@localhost/crime", cmpsql.WithMapping(mapping))
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()
	fmt.Println(mapping.SQL("Gangster", "withJobs"))
	// Output: SELECT id FROM gangster ORDER BY name LIMIT $1 <nil>
}

func ExampleNew_mistakes() {
	_, err := loadgroups.New(loadgroups.Spec{Entities: []loadgroups.Entity{{
		Name:      "Gangster",
		Key:       []string{"id"},
		Fields:    []loadgroups.Field{{Name: "id"}, {Name: "name"}},
		Groups:    map[string][]string{"basic": {"nick"}},
		ReadAhead: loadgroups.ReadAhead{Group: "basics"},
	}}})
	fmt.Println(err)
	// Output:
	// loadgroups: entity "Gangster", group "basic", field "nick": there is no such field; there are: id, name
	// loadgroups: entity "Gangster", read-ahead, group "basics": Gangster has no such load group; there are: *, basic
}

func ExampleWithReadAhead() {
	report := func(ctx context.Context, tx *sql.Tx) (*sql.Rows, error) {
		// Only this query brings the jobs.
		ctx = loadgroups.WithReadAhead(ctx, loadgroups.ReadAhead{Joins: []loadgroups.Join{{Relationship: "jobs"}}})
		return tx.QueryContext(ctx, "SELECT id FROM gangster WHERE badness > $1", 5)
	}
	_ = report
}
