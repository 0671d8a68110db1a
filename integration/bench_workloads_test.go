package integration

import (
	"hash/maphash"
	"strings"

	libpq "github.com/lib/pq"
)

const blogPosts = 10_000

// blog makes posts that each have their own author and four replies.
func (d *database) blog() {
	d.exec(
		"CREATE TABLE teams (id integer PRIMARY KEY, name varchar(40) NOT NULL)",
		"CREATE TABLE authors (id integer PRIMARY KEY, name varchar(40) NOT NULL, team_id integer NOT NULL)",
		"CREATE TABLE posts (id integer PRIMARY KEY, author_id integer NOT NULL)",
		`CREATE TABLE replies (id integer PRIMARY KEY, post_id integer NOT NULL, author_id integer NOT NULL,
			body varchar(40) NOT NULL, score integer NOT NULL)`,
		"CREATE INDEX replies_of ON replies (post_id)",
	)
	d.fill("teams", 500, "i, 'team ' || i")
	d.fill("authors", 10*blogPosts, "i, 'author ' || i, 1 + i * 7 % 500")
	d.fill("posts", blogPosts, "i, 1 + i * 7919 % 100000")
	d.fill("replies", 4*blogPosts, "i, (i + 3) / 4, 1 + i * 6007 % 100000, 'reply ' || i, i * 7919 % 10007")
}

// A level is one step of a loop. Its rows are the next level's key, and a text.
type level struct {
	one string // for the key $1
	// many is for several keys, with {keys} for the comparison. Its rows start with the key.
	many   string
	single bool // it finds one row, and is read with QueryRow
}

// A workload lists the first so many posts, and goes through its levels for each.
type workload struct {
	name   string
	list   string
	levels []level
	// join gives the texts of each path through the levels, for the posts up to $1.
	join string
}

const (
	postIDs     = "SELECT id FROM posts WHERE id <= $1 ORDER BY id"
	rankReplies = "SELECT post_id, author_id, body, row_number() OVER (PARTITION BY post_id ORDER BY score DESC) AS place FROM replies"
)

var (
	authorLevel = level{"SELECT team_id, name FROM authors WHERE id = $1", "SELECT id, team_id, name FROM authors WHERE id {keys}", true}
	replyLevel  = level{
		"SELECT author_id, body FROM replies WHERE post_id = $1 ORDER BY id",
		"SELECT post_id, author_id, body FROM replies WHERE post_id {keys} ORDER BY id", false,
	}
	workloads = []workload{
		{
			"key", "SELECT author_id FROM posts WHERE id <= $1 ORDER BY id", []level{authorLevel},
			"SELECT a.name FROM posts p JOIN authors a ON a.id = p.author_id WHERE p.id <= $1 ORDER BY p.id",
		},
		{
			"children", postIDs, []level{replyLevel},
			"SELECT r.body FROM posts p JOIN replies r ON r.post_id = p.id WHERE p.id <= $1 ORDER BY p.id, r.id",
		},
		{
			"top3", postIDs, []level{{
				"SELECT author_id, body FROM replies WHERE post_id = $1 ORDER BY score DESC LIMIT 3",
				"SELECT post_id, author_id, body FROM (" + rankReplies + " WHERE post_id {keys}) r WHERE place <= 3", false,
			}},
			"SELECT body FROM posts p JOIN (" + rankReplies + " WHERE post_id <= $1) r ON r.post_id = p.id WHERE place <= 3",
		},
		{
			"counts", postIDs, []level{{
				"SELECT 0, count(*) FROM replies WHERE post_id = $1",
				"SELECT post_id, 0, count(*) FROM replies WHERE post_id {keys} GROUP BY post_id", true,
			}},
			"SELECT count(*) FROM posts p JOIN replies r ON r.post_id = p.id WHERE p.id <= $1 GROUP BY p.id",
		},
		{
			"nested", postIDs, []level{
				replyLevel, authorLevel, {"SELECT id, name FROM teams WHERE id = $1", "SELECT id, id, name FROM teams WHERE id {keys}", true},
			},
			`SELECT r.body, a.name, t.name FROM posts p JOIN replies r ON r.post_id = p.id JOIN authors a ON a.id = r.author_id
				JOIN teams t ON t.id = a.team_id WHERE p.id <= $1 ORDER BY p.id, r.id`,
		},
	}
)

// A digest stands for a set of paths through a workload's levels. Those of several add up.
type digest uint64

var digestSeed = maphash.MakeSeed()

// then returns the digest of a path with one more text.
func (d digest) then(text string) digest { return d*31 + digest(maphash.String(digestSeed, text)) }

// A node is one row of a level.
type node struct {
	next int64
	text string
}

// forKeys returns a level's statement for several keys, and its arguments.
func (d *database) forKeys(l level, keys []int64) (string, []any) {
	switch d.driver {
	case pq:
		return strings.Replace(l.many, "{keys}", "= ANY($1)", 1), []any{libpq.Array(keys)}
	case pgx:
		return strings.Replace(l.many, "{keys}", "= ANY($1)", 1), []any{keys}
	}
	args := make([]any, len(keys))
	for i, key := range keys {
		args[i] = key
	}
	return strings.Replace(l.many, "{keys}", "IN (?"+strings.Repeat(",?", len(keys)-1)+")", 1), args
}
