package integration

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// forum makes 300 posts with three replies each, by 200 authors in 20 teams.
func (d *database) forum() {
	d.tb.Helper()
	d.exec(
		"CREATE TABLE team (id integer PRIMARY KEY, name text)",
		"CREATE TABLE author (id integer PRIMARY KEY, name text, team integer, mentor integer)",
		"CREATE TABLE post (id integer PRIMARY KEY, title text, author integer, editor integer)",
		"CREATE TABLE reply (id integer PRIMARY KEY, post integer, author integer, body text)",
		"CREATE INDEX reply_post ON reply (post)",
	)
	d.fill("team", 20, "i, 'team ' || i")
	d.fill("author", 200, "i, 'author ' || i, 1 + i * 7 % 20, nullif(i / 3, 0)")
	d.fill("post", 300, "i, 'post ' || i, 1 + i * 13 % 200, 1 + i * i % 199")
	d.fill("reply", 900, "i, (i + 2) / 3, 1 + i * 37 % 200, 'reply ' || i")
}

const (
	listPosts  = "SELECT id, author, editor FROM post ORDER BY id"
	repliesOf  = "SELECT author, body FROM reply WHERE post = $1 ORDER BY id"
	authorByID = "SELECT team, mentor, name FROM author WHERE id = $1"
	teamByID   = "SELECT name FROM team WHERE id = $1"
)

// requireAtMost runs a program that may take so many statements once it is known, and must stay so.
func (d *database) requireAtMost(statements int, p program) {
	d.tb.Helper()
	want, c := d.oracle(p), d.wrapped()
	var counts []int
	for range 4 {
		counts = append(counts, len(c.expect(want, p).Statements()))
	}
	d.tb.Logf("statements: %v", counts)
	assert.LessOrEqual(d.tb, counts[0], 4*statements, "the first time")
	assert.LessOrEqual(d.tb, slices.Max(counts[1:]), statements, "once known")
}

func TestNestedLoops(t *testing.T) {
	withTeam := func(s *session, author any) { s.query(teamByID, s.query(authorByID, author)[0][0]) }
	programs := map[string]program{
		"four levels": func(s *session) {
			for _, post := range s.query(listPosts) {
				for _, reply := range s.query(repliesOf, post[0]) {
					withTeam(s, reply[0])
				}
			}
		},
		"one helper at two depths": func(s *session) {
			for _, post := range s.query(listPosts) {
				withTeam(s, post[1])
				for _, reply := range s.query(repliesOf, post[0]) {
					withTeam(s, reply[0])
				}
			}
		},
		"a lookup that feeds itself": func(s *session) {
			for _, post := range s.query(listPosts) {
				for author := post[1]; author != nil; {
					author = s.query(authorByID, author)[0][1]
				}
			}
		},
		"one statement fed from two columns": func(s *session) {
			for _, post := range s.query(listPosts) {
				s.query(authorByID, post[1])
				s.query(authorByID, post[2])
			}
		},
		"one statement fed from two lists": func(s *session) {
			posts, replies := s.query(listPosts), s.query("SELECT author FROM reply ORDER BY id DESC")
			for i, post := range posts {
				s.query(authorByID, post[1])
				s.query(authorByID, replies[i]...)
			}
		},
	}
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.forum()
		for name, p := range programs {
			d.sub(t, name, func(_ *testing.T, d *database) { d.requireAtMost(16, p) })
		}
	})
}

func TestLongChainsThatFeedThemselves(t *testing.T) {
	on(t, allDrivers, func(_ *testing.T, d *database) {
		d.exec("CREATE TABLE link (id integer PRIMARY KEY, next integer)")
		d.fill("link", 1200, "i, CASE WHEN i <= 1100 THEN i + 100 END")
		d.requireAtMost(14, func(s *session) {
			for _, first := range s.query("SELECT id FROM link WHERE id <= 100 ORDER BY id") {
				for id := first[0]; id != nil; {
					id = s.query("SELECT next FROM link WHERE id = $1", id)[0][0]
				}
			}
		})
	})
}

func TestAnyOrderOfAccess(t *testing.T) {
	orders := map[string]func([][]any){
		"backwards": slices.Reverse[[][]any],
		"shuffled": func(rows [][]any) {
			rand.New(rand.NewPCG(1, 2)).Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
		},
		"sorted in Go": func(rows [][]any) {
			slices.SortStableFunc(rows, func(a, b []any) int { return int(a[0].(int64)%11 - b[0].(int64)%11) })
		},
	}
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(1000)
		for name, arrange := range orders {
			d.sub(t, name, func(_ *testing.T, d *database) {
				d.requireAtMost(10, func(s *session) {
					rows := s.query(listIDs)
					arrange(rows)
					for _, row := range rows {
						s.query(byID, row...)
					}
				})
			})
		}
	})
}

// Rule 5: however many lists feed a lookup, each listing is good for one answer.
func TestRowsOfNestedLoopsAreReadAgainFromTheDatabase(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.forum()
		d.exec("UPDATE post SET id = id + 1000") // or an id could pass for one more listing of an author
		c := d.wrapped()
		for round := range 2 {
			c.run(func(s *session) {
				for _, post := range s.query(listPosts) {
					s.query(authorByID, post[2])
					for author := post[1]; author != nil; {
						author = s.query(authorByID, author)[0][1]
					}
				}
				d.exec(fmt.Sprintf("UPDATE author SET name = 'round %d'", round))
				for _, author := range []int{200, 150, 150, 101} { // who are nobody's mentor
					assert.Equal(t, fmt.Sprint("round ", round), s.query(authorByID, author)[0][2])
				}
			})
		}
	})
}

// Small integers are in every list by chance.
func TestSecondPassIsNotServedFromTheFirst(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.forum()
		c := d.wrapped()
		for round := range 3 {
			c.run(func(s *session) {
				s.query("SELECT id FROM post ORDER BY id")
				authors := s.query("SELECT id FROM author ORDER BY id")
				for _, author := range authors {
					s.query(authorByID, author...)
				}
				d.exec(fmt.Sprintf("UPDATE author SET name = 'round %d'", round))
				for _, author := range authors {
					require.Equal(t, fmt.Sprint("round ", round), s.query(authorByID, author...)[0][2])
				}
			})
		}
	})
}
