package integration

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// These test rule 5 where one answer supplies the key of the next lookup.

const partnerOf = "SELECT partner, version FROM person, clock WHERE id = $1"

// people makes 60 who each name another, and a clock that every lookup reads.
func (d *database) partners(partner string) {
	d.tb.Helper()
	d.exec("CREATE TABLE person (id integer PRIMARY KEY, partner integer)",
		"CREATE TABLE clock (version integer)", "INSERT INTO clock VALUES (1000)")
	d.fill("person", 60, "i, "+partner)
}

func TestRowsThatNameEachOtherAreNotServedForEver(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.partners("CASE WHEN i IN (25, 55) THEN 80 - i ELSE 1 + i * 7 % 60 END")
		c := d.wrapped()
		for _, upTo := range []int{10, 24, 25, 40, 60} {
			c.run(func(s *session) {
				for _, row := range s.query("SELECT id FROM person ORDER BY id")[:upTo] {
					s.query(partnerOf, s.query(partnerOf, row...)[0][0])
				}
				old := s.query(partnerOf, 25)[0][1]
				d.exec("UPDATE clock SET version = version + 1")
				polls := 0
				for polls < 100 && s.query(partnerOf, 55)[0][1] == old && s.query(partnerOf, 25)[0][1] == old {
					polls++
				}
				assert.LessOrEqual(t, polls, 3, "after %d turns", upTo)
			})
		}
	})
}

func TestAnswerIsNoOlderThanTheOneThatSuppliedItsKey(t *testing.T) {
	on(t, []string{pq}, func(t *testing.T, d *database) {
		d.partners("0")
		for _, step := range []int{7, 12, 23, 30, 41} {
			d.exec(fmt.Sprintf("UPDATE person SET partner = 1 + (id * %d + 3) %% 60", step))
			c := d.wrapped()
			for range 2 {
				_, log := c.run(func(s *session) {
					for _, row := range s.query("SELECT id FROM person ORDER BY id") {
						d.exec("UPDATE clock SET version = version + 1")
						first := s.query(partnerOf, row...)[0]
						require.GreaterOrEqual(t, s.query(partnerOf, first[0])[0][1], first[1], "step %d, id %d", step, row[0])
					}
				})
				assert.NotEmpty(t, log.Blocks())
			}
		}
	})
}

func TestPollIsNotTakenForALoopOverItsConstant(t *testing.T) {
	on(t, postgresDrivers, func(_ *testing.T, d *database) {
		d.gangsters(30)
		for _, poll := range []string{
			"SELECT name FROM gangster WHERE id = 25 AND badness = $1", "SELECT name FROM gangster WHERE 25 = id AND badness >= $1",
		} {
			d.requireUntouched(func(s *session) {
				s.query("SELECT 3 FROM gangster")
				for range 10 {
					s.query(poll, 3)
				}
			})
		}
	})
}

// The constant stands in two columns by chance, so two patterns follow each cell of the key's.
func TestListingThatTwoPatternsFollowHasOneTurn(t *testing.T) {
	on(t, postgresDrivers, func(t *testing.T, d *database) {
		d.exec("CREATE TABLE item (id integer PRIMARY KEY, n integer, up integer)")
		d.fill("item", 20, "i, CASE i WHEN 3 THEN 3 ELSE 1 END, 2000 + i")
		const lookup = "SELECT count(*) FROM item WHERE up = $1 AND n >= $2"
		_, log := d.wrapped().run(func(s *session) {
			s.query("SELECT * FROM item ORDER BY id")
			for _, up := range []int{2001, 2002, 2003, 2015} {
				s.query(lookup, up, 1)
			}
			d.exec("DELETE FROM item")
			assert.EqualValues(t, 0, s.query(lookup, 2015, 1)[0][0])
		})
		assert.GreaterOrEqual(t, len(log.Blocks()), 2)
	})
}
