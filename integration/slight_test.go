package integration

import (
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/cmptest"
	"github.com/cmpsql/cmpsql/internal/loader"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/spy"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// A loop that runs often, and is always too short to repay its blocks, stops getting them.

const firstIDs = "SELECT id FROM gangster WHERE id < $1 ORDER BY id"

// thrifty takes the machine's speed, and the wait, out of it.
var thrifty = readahead.Thrift{Ample: 16, Quick: time.Hour, Patience: 3}

func firstOf(n int, lookups ...string) program {
	return func(s *session) {
		for _, row := range s.query(firstIDs, n) {
			for _, lookup := range lookups {
				s.query(lookup, row...)
			}
		}
	}
}

// slight returns a client that has run a program until it sends what the bare driver does.
func (d *database) slight(thrift readahead.Thrift, p program, options ...cmpsql.Option) *client {
	d.tb.Helper()
	c := d.wrapped(options...)
	loader.SharedOf(c.db).SetThrift(thrift)
	want, bare := d.bare().run(p)
	for range thrift.Patience {
		require.NotEmpty(d.tb, c.expect(want, p).Blocks())
	}
	if thrift.Quick > 0 {
		require.Equal(d.tb, bare, c.expect(want, p))
	}
	return c
}

// eachSteering runs a test with no mapping, and with one for each strategy. Their windows have ten keys.
func eachSteering(t *testing.T, test func(*testing.T, *database, ...cmpsql.Option)) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(60)
		d.sub(t, "learned", func(t *testing.T, d *database) { test(t, d) })
		for _, strategy := range []loadgroups.Strategy{loadgroups.OnLoad, loadgroups.OnFind} {
			d.sub(t, string(strategy), func(t *testing.T, d *database) {
				test(t, d, cmpsql.WithMapping(d.crimeMapped(loadgroups.ReadAhead{Strategy: strategy, PageSize: 10, Group: "basic"}).mapping))
			})
		}
	})
}

func TestSlightLoopGetsBlocksWhenItsListGrows(t *testing.T) {
	eachSteering(t, func(t *testing.T, d *database, options ...cmpsql.Option) {
		for _, n := range []int{thrifty.Ample, 40} {
			c, long := d.slight(thrifty, firstOf(10, byID), options...), firstOf(n, byID)
			log := c.expect(d.oracle(long), long)
			assert.Zero(t, count(log, byID))
			if options != nil {
				assert.Len(t, log.Blocks(), (n+9)/10, "the list has its declared windows")
			} else {
				assert.Len(t, log.Blocks(), 1)
			}
		}
	})
}

func TestSlightLoopGetsBlocksBesideAnother(t *testing.T) {
	const jobs = "SELECT title FROM job WHERE gangster = $1 ORDER BY id"
	eachSteering(t, func(t *testing.T, d *database, options ...cmpsql.Option) {
		c, both := d.slight(thrifty, firstOf(10, byID), options...), firstOf(10, byID, jobs)
		log := c.expect(d.oracle(both), both)
		assert.NotEmpty(t, log.Blocks())
		assert.LessOrEqual(t, count(log, jobs), 1)
	})
}

func TestSlowLookupsAreNotSlight(t *testing.T) {
	eachSteering(t, func(t *testing.T, d *database, options ...cmpsql.Option) {
		slow, p := thrifty, firstOf(10, byID)
		slow.Quick = -1
		c, want := d.slight(slow, p, options...), d.oracle(p)
		trial := c.expect(want, p)
		assert.Equal(t, []int{3, 1}, []int{count(trial, byID), len(trial.Blocks())})
		for range 3 * slow.Patience {
			assert.Zero(t, count(c.expect(want, p), byID))
		}
	})
}

func TestSlightLoopNeedsNoRemedy(t *testing.T) {
	eachSteering(t, func(t *testing.T, d *database, options ...cmpsql.Option) {
		c := d.slight(thrifty, firstOf(10, byID), options...)
		assert.Zero(t, c.stats().Unbatched)
		listless := func(s *session) {
			for id := range 60 {
				s.query(byID, id)
			}
		}
		c.expect(d.oracle(listless), listless)
		assert.Positive(t, c.stats().Unbatched, "a long loop with no list still does")
	})
}

func TestHotLoopOnSQLiteIsSlightByDefault(t *testing.T) {
	on(t, sqliteDrivers, func(t *testing.T, d *database) {
		d.crime(10)
		c, p := d.wrapped(), firstOf(10, byID)
		want := d.oracle(p)
		for run := range 100 {
			require.Len(t, c.expect(want, p).Blocks(), 1, strconv.Itoa(run))
		}
		// However slow the machine, so many are sent before it shows.
		assert.GreaterOrEqual(t, count(c.expect(want, p), byID), 3)
	})
}

func TestCmptestCountsDoNotDependOnHowOftenALoopHasRun(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(10)
		p := firstOf(10, byID)
		c, want := d.slight(thrifty, p), d.oracle(p)
		var log spy.Log
		cmptest.MaxStatements(t, c.db, 2, func() { log = c.expect(want, p) })
		assert.Len(t, log.Blocks(), 1)
	})
}

func TestMappedLoopAfterAQuietStart(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(10)
		d.exec("CREATE TABLE wanted (id integer)", "INSERT INTO wanted SELECT id FROM gangster")
		m := d.crimeMapped(paged(loadgroups.OnLoad, "basic"))
		log := m.requireSent(6, func(s *session) {
			s.query("SELECT count(*) FROM wanted")
			s.exec("UPDATE gangster SET name = 'renamed' WHERE id = 7")
			loop(listIDs, byID)(s)
		})
		assert.Len(t, log.Blocks(), 3)
	})
}

func TestSlightStatementsGetBlocksAgainWhereThosePay(t *testing.T) {
	const (
		name, phone = "SELECT name FROM gangster WHERE id = $1", "SELECT phone FROM gangster WHERE id = $1"
		jobs        = "SELECT id FROM job WHERE gangster = $1 ORDER BY id"
		oneD        = "SELECT id FROM d WHERE id = $1"
	)
	withBs := func(s *session) {
		s.query(oneD, 1)
		for _, b := range s.query("SELECT id FROM b WHERE d_fk = $1 ORDER BY id", 1) {
			s.query("SELECT name FROM b WHERE id = $1", b...)
		}
	}
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(20)
		d.letters()
		d.fill("b", 2*thrifty.Ample, "100 + i, 'more', NULL, 1")
		m := d.crimeMapped(loadgroups.ReadAhead{PageSize: 20})
		for _, tc := range []struct {
			name       string
			slight, p  program
			statements []int // in two runs
		}{
			{"a lookup that never had a block", func(s *session) {
				s.query(firstIDs, 10)
				s.query(jobs, 18)
			}, firstOf(10, jobs), []int{2, 2}},
			{"loads that share a block", firstOf(2, name, phone), firstOf(10, name, phone), []int{21, 2}},
			{"a finder whose joins have grown", func(s *session) { s.query(oneD, 4) }, withBs, []int{3, 1}},
		} {
			d.sub(t, tc.name, func(t *testing.T, d *database) {
				c, want := d.wrapped(cmpsql.WithMapping(m.mapping)), d.oracle(tc.p)
				loader.SharedOf(c.db).SetThrift(thrifty)
				for range thrifty.Patience {
					c.run(tc.slight)
				}
				for _, n := range tc.statements {
					assert.Len(t, c.expect(want, tc.p).Statements(), n)
				}
			})
		}
	})
}
