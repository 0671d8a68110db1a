package integration

import (
	"database/sql/driver"
	"testing"

	"github.com/stretchr/testify/require"
)

// countedRows counts the rows that a driver hands over.
type countedRows struct {
	driver.Rows
	n *int
}

func (r countedRows) Next(dest []driver.Value) error {
	err := r.Rows.Next(dest)
	if err == nil {
		*r.n++
	}
	return err
}

func TestAFewRowsOfALongList(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.keyed(70_000, "integer", "i")
		for name, stride := range map[string]int{"the first": 1, "each fifth": 5, "far apart": 3500} {
			d.sub(t, name, func(t *testing.T, d *database) {
				c := d.wrapped()
				fetched := 0
				c.spy.WrapRows = func(query string, rows driver.Rows) driver.Rows {
					if query == listKeys {
						return rows
					}
					return countedRows{Rows: rows, n: &fetched}
				}
				for _, when := range []string{"cold", "warm"} {
					fetched = 0
					_, log := c.run(func(s *session) {
						keys, err := readInts(s.ctx, s.tx, listKeys)
						require.NoError(t, err)
						for i := range 20 {
							key := keys[i*stride]
							require.Equal(t, [][]any{{key, key}}, s.query(byKey, key))
						}
					})
					t.Logf("%s: %d rows fetched by %d statements", when, fetched, len(log.Statements()))
					if when == "cold" || stride == 1 {
						require.LessOrEqual(t, fetched, 128)
						require.NotEmpty(t, log.Blocks())
					}
				}
			})
		}
	})
}

// writing is the loop that writes after every nth lookup.
func writing(nth int) program {
	return func(s *session) {
		for i, row := range s.query(listIDs) {
			s.query(byID, row[0])
			if i%nth == nth-1 {
				s.exec("UPDATE gangster SET badness = badness + 1 WHERE id = $1", row[0].(int64)+1)
			}
		}
	}
}

// Rule 7.
func TestWritingLoopCostsNoMore(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(200)
		// An embedded database has no round trips, so every statement counts as one.
		trips := func() int64 { return 0 }
		if d.isPostgres() {
			relayed, r := d.through(0)
			d, trips = relayed, r.RoundTrips
		}
		cost := func(c *client, want []string, p program) float64 {
			before := trips()
			log := c.expect(want, p)
			return float64(max(trips()-before, int64(len(log))))
		}
		for name, test := range map[string]struct {
			taught, loop program
			most         float64
		}{
			"each turn":                         {writing(1), writing(1), 1.1},
			"each turn, learned as a pure loop": {loop(listIDs, byID), writing(1), 1.1},
			"every other turn":                  {writing(2), writing(2), 1.1},
			"every tenth turn":                  {writing(10), writing(10), 0.5},
		} {
			d.sub(t, name, func(t *testing.T, d *database) {
				want, bare, c := d.oracle(test.loop), d.bare(), d.wrapped()
				bare.run(test.taught)
				c.run(test.taught)
				ratio := cost(c, want, test.loop) / cost(bare, want, test.loop)
				t.Logf("%.3f times the bare driver's round trips", ratio)
				require.LessOrEqual(t, ratio, test.most)
			})
		}
	})
}

func TestUnusedBlocksStopAndResume(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(200)
		c, whole, first := d.wrapped(), loop(listIDs, byID), some(func(id int64) bool { return id == 1 })
		c.run(whole)
		var blocks []int
		for range 5 {
			blocks = append(blocks, len(c.expect(d.oracle(first), first).Blocks()))
		}
		require.Equal(t, []int{1, 1, 0, 0, 0}, blocks)
		require.LessOrEqual(t, len(c.expect(d.oracle(whole), whole).Statements()), 10)
		require.Len(t, c.expect(d.oracle(whole), whole).Statements(), 2)
	})
}
