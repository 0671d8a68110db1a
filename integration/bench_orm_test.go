package integration

import (
	"database/sql"
	"slices"
	"strconv"

	"gorm.io/gorm"

	"github.com/cmpsql/cmpsql/entity"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// The workloads with objects. Neither library loads a part of a collection, or
// a count, for each parent, so both load all the replies.

func newBlogMapping() *loadgroups.Mapping {
	author := loadgroups.Relationship{Name: "author", To: "BlogAuthor", ForeignKey: []string{"author_id"}}
	return must(loadgroups.New(loadgroups.Spec{Entities: []loadgroups.Entity{
		{Name: "BlogPost", Table: "posts", Key: byKeyID, Fields: fields("id"), Relationships: []loadgroups.Relationship{
			author, {Name: "replies", To: "BlogReply", Many: true, InverseKey: []string{"post_id"}},
		}},
		{Name: "BlogReply", Table: "replies", Key: byKeyID, Fields: fields("id", "body", "score"), Relationships: []loadgroups.Relationship{author}},
		{Name: "BlogAuthor", Table: "authors", Key: byKeyID, Fields: fields("id", "name"), Relationships: []loadgroups.Relationship{
			{Name: "team", To: "BlogTeam", ForeignKey: []string{"team_id"}},
		}},
		{Name: "BlogTeam", Table: "teams", Key: byKeyID, Fields: fields("id", "name")},
	}}))
}

type BlogPost struct {
	entity.Ref
	Author  entity.One[BlogAuthor]
	Replies entity.Many[BlogReply]
}

type BlogReply struct {
	entity.Ref
	Body   entity.Field[string]
	Score  entity.Field[int]
	Author entity.One[BlogAuthor]
}

type BlogAuthor struct {
	entity.Ref
	Name entity.Field[string]
	Team entity.One[BlogTeam]
}

type BlogTeam struct {
	entity.Ref
	Name entity.Field[string]
}

func withEntities(db *sql.DB, m *loadgroups.Mapping, w workload, list string, size int) func() digest {
	posts, ctx := must(entity.Bind[BlogPost](m)), background
	return func() (sum digest) {
		tx := must(db.BeginTx(ctx, nil))
		defer func() { check(tx.Commit()) }()
		for _, p := range must(posts.Query(ctx, tx, list, size)) {
			if w.name == "key" {
				sum += digest(0).then(must(must(p.Author.Get(ctx)).Name.Get(ctx)))
				continue
			}
			replies := must(p.Replies.Get(ctx))
			switch w.name {
			case "counts":
				sum += digest(0).then(strconv.Itoa(len(replies)))
				continue
			case "top3":
				replies = slices.SortedFunc(slices.Values(replies), func(a, b *BlogReply) int { return must(b.Score.Get(ctx)) - must(a.Score.Get(ctx)) })[:3]
			}
			for _, r := range replies {
				path := digest(0).then(must(r.Body.Get(ctx)))
				if w.name == "nested" {
					a := must(r.Author.Get(ctx))
					path = path.then(must(a.Name.Get(ctx))).then(must(must(a.Team.Get(ctx)).Name.Get(ctx)))
				}
				sum += path
			}
		}
		return sum
	}
}

// GORM finds their tables by their names.
type (
	post struct {
		ID, AuthorID int64
		Author       *author
		Replies      []reply
	}
	reply struct {
		ID, PostID, AuthorID int64
		Body                 string
		Score                int
		Author               *author
	}
	author struct {
		ID, TeamID int64
		Name       string
		Team       *team
	}
	team struct {
		ID   int64
		Name string
	}
)

func withPreload(d *database, pool *sql.DB, w workload, size int) func() digest {
	db := d.openGORM(pool)
	preload := func(tx *gorm.DB) *gorm.DB {
		switch w.name {
		case "key":
			return tx.Preload("Author")
		case "top3":
			return tx.Preload("Replies", func(db *gorm.DB) *gorm.DB { return db.Order("score DESC") })
		case "nested":
			return tx.Preload("Replies.Author.Team")
		default:
			return tx.Preload("Replies")
		}
	}
	return func() (sum digest) {
		var posts []post
		check(db.Transaction(func(tx *gorm.DB) error {
			// A statement takes only so many arguments.
			for from := 0; from < size; from += mostKeys / 4 {
				var some []post
				if err := preload(tx).Order("id").Find(&some, "id > ? AND id <= ?", from, min(size, from+mostKeys/4)).Error; err != nil {
					return err
				}
				posts = append(posts, some...)
			}
			return nil
		}))
		for _, p := range posts {
			switch w.name {
			case "key":
				sum += digest(0).then(p.Author.Name)
			case "counts":
				sum, p.Replies = sum+digest(0).then(strconv.Itoa(len(p.Replies))), nil
			case "top3":
				p.Replies = p.Replies[:3]
			}
			for _, r := range p.Replies {
				path := digest(0).then(r.Body)
				if w.name == "nested" {
					path = path.then(r.Author.Name).then(r.Author.Team.Name)
				}
				sum += path
			}
		}
		return sum
	}
}
