package entity_test

import (
	"context"
	"errors"
	"fmt"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/entity"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// The examples run on a scripted database, which prints each statement after
// a ">". For brevity they panic on errors, through Must and check.

var crime = entity.Must(loadgroups.New(loadgroups.Spec{Entities: []loadgroups.Entity{
	{
		Name:          "gangster",
		Key:           []string{"id"},
		Fields:        []loadgroups.Field{{Name: "id"}, {Name: "name"}, {Name: "badness"}, {Name: "photo"}},
		Groups:        map[string][]string{"basic": {"name", "badness"}},
		EagerGroup:    "basic",
		ReadAhead:     loadgroups.ReadAhead{Group: "basic"},
		Relationships: []loadgroups.Relationship{{Name: "jobs", To: "job", Many: true, InverseKey: []string{"gangster"}}},
		Finders:       []loadgroups.Finder{{Name: "worseThan", SQL: "SELECT id FROM gangster WHERE badness > ? ORDER BY id"}},
	},
	{Name: "job", Key: []string{"id"}, Fields: []loadgroups.Field{{Name: "id"}, {Name: "title"}}},
}}))

type Gangster struct {
	entity.Ref
	Name    entity.Field[string]
	Badness entity.Field[int]
	Photo   entity.Field[[]byte]
	Jobs    entity.Many[Job]
	Basic   entity.Group[struct {
		Name    string
		Badness int
	}]
}

type Job struct {
	entity.Ref
	Title entity.Field[string]
}

var (
	gangsters = entity.Must(entity.Bind[Gangster](crime))
	worseThan = entity.Must(gangsters.Finder("worseThan"))
	ctx       = context.Background()
)

// A finder returns references. The first access loads the list's group for a window of them.
func Example_finding() {
	db := scripted([]reply{begin, rows("id", 3, 7), rows("id name badness", 3, "Chow", 9, 7, "Corleone", 6)})
	tx := entity.Must(db.BeginTx(ctx, nil))

	for _, g := range entity.Must(worseThan.All(ctx, tx, 5)) {
		fmt.Println(entity.Must(g.Name.Get(ctx)), entity.Must(g.Badness.Get(ctx)))
	}
	// Output:
	// > SELECT id FROM gangster WHERE badness > ? ORDER BY id
	// > SELECT id, name, badness FROM gangster WHERE id IN (?, ?)
	// Chow 9
	// Corleone 6
}

// A column outside the loaded groups stays in the database until it is read.
func Example_lazyLoading() {
	db := scripted([]reply{begin, rows("id name badness", 3, "Chow", 9), rows("id photo", 3, []byte("…"))})
	tx := entity.Must(db.BeginTx(ctx, nil))

	g := entity.Must(gangsters.Get(ctx, tx, 3))
	fmt.Printf("%+v\n", entity.Must(g.Basic.Get(ctx)))
	fmt.Println(len(entity.Must(g.Photo.Get(ctx))), "bytes")
	// Output:
	// > SELECT id, name, badness FROM gangster WHERE id IN (?)
	// {Name:Chow Badness:9}
	// > SELECT id, photo FROM gangster WHERE id = ?
	// 3 bytes
}

// Navigating loads the relationship for a window of owners, and its targets form a list.
func Example_navigation() {
	db := scripted([]reply{
		begin, rows("id", 3, 7), rows("id gangster", 20, 3, 21, 7), rows("id title", 20, "heist", 21, "fraud"),
	})
	tx := entity.Must(db.BeginTx(ctx, nil))

	for _, g := range entity.Must(worseThan.All(ctx, tx, 5)) {
		for _, job := range entity.Must(g.Jobs.Get(ctx)) {
			fmt.Println(g.Key(), entity.Must(job.Title.Get(ctx)))
		}
	}
	// Output:
	// > SELECT id FROM gangster WHERE badness > ? ORDER BY id
	// > SELECT id, gangster FROM job WHERE gangster IN (?, ?) ORDER BY gangster, id
	// > SELECT id, title FROM job WHERE id IN (?, ?)
	// [3] heist
	// [7] fraud
}

// Only changed columns are written, and not before they have to be.
func Example_writeBack() {
	db := scripted([]reply{begin, rows("id name badness", 3, "Chow", 9), written, commit})
	tx := entity.Must(db.BeginTx(ctx, nil))

	g := entity.Must(gangsters.Get(ctx, tx, 3))
	check(g.Badness.Set(ctx, entity.Must(g.Badness.Get(ctx))+1))
	check(g.Name.Set(ctx, "Chow"))
	fmt.Println("committing")
	check(tx.Commit())
	// Output:
	// > SELECT id, name, badness FROM gangster WHERE id IN (?)
	// committing
	// > UPDATE gangster SET badness = ? WHERE id = ?
}

// A hook's error reaches the caller. Here that is Commit, which rolls back.
func Example_hooks() {
	hooks := cmpsql.WithEntity(gangsters, entity.Options[Gangster]{
		AfterLoad: func(_ context.Context, g *Gangster) error {
			fmt.Println("loaded", g.Key())
			return nil
		},
		BeforeStore: func(ctx context.Context, g *Gangster) error {
			badness, err := g.Badness.Get(ctx)
			if err == nil && badness > 10 {
				return errors.New("nobody is that bad")
			}
			return err
		},
	})
	db := scripted([]reply{begin, rows("id name badness", 3, "Chow", 9), undo}, hooks)
	tx := entity.Must(db.BeginTx(ctx, nil))

	var name string
	check(tx.QueryRowContext(ctx, "SELECT name FROM gangster WHERE id = ?", 3).Scan(&name))
	check(entity.Must(gangsters.Get(ctx, tx, 3)).Badness.Set(ctx, 11))
	fmt.Println(tx.Commit())
	// Output:
	// > SELECT id, name, badness FROM gangster WHERE id IN (?)
	// loaded [3]
	// entity: cannot write a gangster back: nobody is that bad
}

// Mistakes show when the type is bound, and not in the middle of a request.
func ExampleBind() {
	type Gangster struct {
		entity.Ref
		Nick entity.Field[string]
		Jobs entity.One[Job]
	}
	_, err := entity.Bind[Gangster](crime)
	fmt.Println(err)
	// Output:
	// entity: Gangster.Nick: gangster has no field "Nick"
	// entity: Gangster.Jobs: "jobs" leads to many; use Many
}
