package integration

import (
	"bytes"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/internal/spy"
	"github.com/cmpsql/cmpsql/loadgroups"
)

func (c *client) stats() cmpsql.Stats { return must(cmpsql.StatsOf(c.db)) }

// lookupPattern returns the one pattern that selects a name.
func (c *client) lookupPattern() cmpsql.Pattern {
	c.tb.Helper()
	all := c.stats().Patterns
	found := slices.DeleteFunc(slices.Clone(all), func(p cmpsql.Pattern) bool { return !strings.HasPrefix(p.SQL, "SELECT name") })
	require.Len(c.tb, found, 1, "%+v", all)
	return found[0]
}

func writeInEachTurn(s *session) {
	for _, row := range s.query(listIDs) {
		s.query(byID, row...)
		s.exec("UPDATE job SET loot = 1 WHERE gangster = $1", row...)
	}
}

func nested(s *session) {
	for _, g := range s.query(listIDs) {
		for _, job := range s.query("SELECT id FROM job WHERE gangster = $1 ORDER BY id", g...) {
			s.query("SELECT loot FROM job WHERE id = $1", job...)
		}
	}
}

func TestCountersAgreeWithTheStatementsBelow(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(60)
		d.exec("CREATE VIEW risky AS SELECT id, " + d.pick("1 / (id - 50)", "abs(-9223372036854775758 - min(id, 50))",
			"9223372036854775758 + id") + " AS risk FROM gangster")
		programs := []program{
			loop(listIDs, byID), writeInEachTurn, nested, printing(listIDs, "SELECT name FROM gangster WHERE id = %d"),
			interrupted(func(s *session) { s.exec("UPDATE job SET loot = 2") }),
			func(s *session) {
				for _, row := range s.query(listIDs)[:45] {
					s.query("SELECT risk FROM risky WHERE id = $1", row...)
				}
			},
		}
		for name, options := range map[string][]cmpsql.Option{
			"learned":       nil,
			"little memory": {cmpsql.WithMaxMemory(16 << 10)},
			"on-load":       {cmpsql.WithMapping(d.crimeMapped(paged(loadgroups.OnLoad, "basic")).mapping)},
			"on-find":       {cmpsql.WithMapping(d.crimeMapped(paged(loadgroups.OnFind, "basic")).mapping)},
			"verify":        {cmpsql.WithMode(cmpsql.ModeVerify)},
		} {
			var below, bare spy.Log
			c := d.wrapped(options...)
			for _, p := range slices.Concat(programs, programs) {
				want, sent := d.bare().run(p)
				below, bare = append(below, c.expect(want, p)...), append(bare, sent...)
			}
			_, scoped := d.bare().serve(plainLoop)
			ctx, end := cmpsql.WithScope(t.Context())
			require.NoError(t, d.readGangsters(ctx, c.db, nil))
			end()
			require.NoError(t, d.readGangsters(t.Context(), c.db, nil))
			below, bare = append(below, c.spy.Take()...), slices.Concat(bare, scoped, scoped)

			s := c.stats()
			assert.Equal(t, []int{len(bare), len(below.Statements()), len(below.Blocks()), len(below) - len(below.Statements())},
				[]int{int(s.Statements), int(s.Sent), int(s.Blocks + s.FailedBlocks), int(s.Overhead)}, name)
			if assert.Positive(t, s.Hits, name); name != "verify" {
				assert.Equal(t, s.Statements-s.Sent, s.Saved(), name)
			}
			assert.Zero(t, s.Differences, name)
		}
	})
}

func TestPatternCounters(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(20)
		c := d.wrapped()
		c.run(loop(listIDs, byID))
		p := c.lookupPattern()
		assert.Equal(t, []string{d.sql(byID), listIDs, "program_test.go"}, []string{p.SQL, p.List, filepath.Base(p.File)})
		assert.Equal(t, cmpsql.Counters{Statements: 20, Sent: 2, Hits: 18, Blocks: 1, RowsLoaded: 19}, p.Counters)

		c.run(func(s *session) {
			for _, row := range s.query(listIDs)[:5] {
				s.query(byID, row...)
			}
			s.exec("DELETE FROM job")
		})
		assert.Equal(t, cmpsql.Counters{Statements: 25, Sent: 3, Hits: 22, Blocks: 2, RowsLoaded: 39, RowsUnused: 15, Invalidations: 1},
			c.lookupPattern().Counters)
	})
}

func TestLongLoopWithNoTransactionIsCountedExactly(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(100)
		c := d.wrapped()
		c.db.SetMaxOpenConns(1)
		for id := range 100 {
			var name, badness string
			require.NoError(t, c.db.QueryRowContext(t.Context(), d.sql(byID), id+1).Scan(&name, &badness))
		}
		assert.Equal(t, 100, count(c.spy.Take(), byID))
		total, p := c.stats().Counters, c.lookupPattern()
		assert.Equal(t, []int64{100, 100, p.Unbatched}, []int64{total.Statements, total.Sent, total.Unbatched})
		// A pause of the machine's can keep a few runs out of the loop.
		assert.Greater(t, p.Unbatched, int64(80))
		assert.Equal(t, cmpsql.Counters{Statements: p.Unbatched, Sent: p.Unbatched, Unbatched: p.Unbatched}, p.Counters)
	})
}

func TestReasons(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(40)
		type test struct {
			program
			options []cmpsql.Option
		}
		tests := map[cmpsql.Reason]test{
			cmpsql.ReasonWrite:    {program: writeInEachTurn},
			cmpsql.ReasonVolatile: {program: loop(listIDs, byID+" AND random() IS NOT NULL")},
			cmpsql.ReasonNoList: {program: func(s *session) {
				for id := range 40 {
					s.query(byID, id)
				}
			}},
			cmpsql.ReasonMemory: {loop(listIDs, byID), []cmpsql.Option{cmpsql.WithMaxMemory(3 << 10)}},
			cmpsql.ReasonOff:    {loop(listIDs, byID), []cmpsql.Option{cmpsql.WithStrategy(cmpsql.StrategyNone)}},
		}
		if !d.isSQLite() {
			tests[cmpsql.ReasonLocking] = test{program: loop(listIDs, byID+" FOR UPDATE")}
		}
		if d.isPostgres() {
			tests[cmpsql.ReasonIsolation] = test{loop(listIDs, byID), []cmpsql.Option{cmpsql.WithConsistency(cmpsql.ConsistencySnapshot)}}
			tests[cmpsql.ReasonReread] = test{program: func(s *session) {
				for _, row := range slices.Repeat(s.query(listIDs), 4) {
					s.query(byID, row...)
				}
			}}
			tests[cmpsql.ReasonFailed] = test{program: func(s *session) {
				for _, row := range s.query(listIDs) {
					if row[0].(int64)%2 == 1 {
						s.query("SELECT name, 1 / (id % 2) FROM gangster WHERE id = $1", row...)
					}
				}
			}}
		}
		for reason, test := range tests {
			c := d.wrapped(test.options...)
			c.run(test.program)
			p := c.lookupPattern()
			assert.Equal(t, reason, p.Reason)
			assert.Positive(t, p.Unbatched, reason)
			assert.NotEmpty(t, p.Reason.Advice())
		}

		c := d.wrapped()
		require.NoError(t, d.readGangsters(t.Context(), c.db, nil))
		p := c.lookupPattern()
		assert.Equal(t, []any{cmpsql.ReasonNoTransaction, "plain_test.go"}, []any{p.Reason, filepath.Base(p.File)})
		assert.Greater(t, p.Unbatched, int64(4))
	})
}

func TestLearningIsNotReportedAsAnUnbatchedLoop(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(500)
		c := d.wrapped()
		c.run(func(s *session) {
			rows := s.query(listIDs + " LIMIT 50")
			for level := range 8 {
				for i, row := range rows {
					rows[i] = s.query(fmt.Sprintf("SELECT id + 50 AS level%d FROM gangster WHERE id = $1", level), row...)[0]
				}
			}
		})
		assert.Zero(t, c.stats().Unbatched)
		c.run(func(s *session) {
			for id := range 6 {
				s.query(byID, id)
			}
		})
		p := c.lookupPattern()
		assert.Equal(t, []any{int64(6), cmpsql.ReasonNoList, "program_test.go"}, []any{p.Unbatched, p.Reason, filepath.Base(p.File)})
	})
}

func TestEventsAndLogsHoldNoValue(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.gangsters(20)
		d.exec("UPDATE gangster SET name = 'secret' || id")
		var (
			logged bytes.Buffer
			events []cmpsql.Event
		)
		c := d.wrapped(cmpsql.WithEvents(func(_ context.Context, e cmpsql.Event) { events = append(events, e) }),
			cmpsql.WithLogger(slog.New(slog.NewTextHandler(&logged, &slog.HandlerOptions{Level: slog.LevelDebug}))))
		const names = "SELECT name FROM gangster WHERE name <> 'secret' /* secret */ ORDER BY id"
		c.run(func(s *session) {
			for i, row := range asText(s.query(names)) {
				if s.query(fmt.Sprintf("SELECT id FROM gangster WHERE name = '%s'", row...)); i == 10 {
					s.exec("DELETE FROM job")
				}
			}
			loop(names, "SELECT random() FROM gangster WHERE name = $1")(s)
		})
		kinds := make(map[cmpsql.EventKind]int)
		for _, e := range events {
			kinds[e.Kind]++
		}
		assert.Equal(t, map[cmpsql.EventKind]int{"list": 2, "block": 2, "hit": 17, "invalidation": 1, "fallback": 16}, kinds)
		assert.NotContains(t, fmt.Sprint(events, logged.String(), string(must(json.Marshal(c.stats())))), "secret")
		assert.Equal(t, 1, strings.Count(logged.String(), `level=INFO msg="cmpsql: loop batched"`))
		assert.Equal(t, 1, strings.Count(logged.String(), `level=WARN msg="cmpsql: loop not batched"`))
	})
}

func TestObserveSendsNothingOfItsOwn(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(100)
		mapping := cmpsql.WithMapping(d.crimeMapped(paged(loadgroups.OnFind, "basic")).mapping)
		for _, p := range []program{loop(listIDs, byID), nested, writeInEachTurn} {
			want, sent := d.bare().run(p)
			batched, observed := d.wrapped(), d.wrapped(cmpsql.WithMode(cmpsql.ModeObserve), mapping)
			for range 3 {
				batched.expect(want, p)
				assert.Equal(t, sent, observed.expect(want, p))
			}
			assert.InDelta(t, batched.stats().Saved(), observed.stats().Saved(), 0.05*float64(3*len(sent)))
		}
		c := d.wrapped(cmpsql.WithMode(cmpsql.ModeObserve))
		c.serve(plainLoop)
		assert.Equal(t, cmpsql.Counters{Statements: 101, Sent: 101, Hits: 98, Blocks: 1}, c.stats().Counters)
	})
}

func TestVerifyReportsADifferenceAndGivesTheDirectAnswer(t *testing.T) {
	on(t, slices.Concat(postgresDrivers, mysqlDrivers), func(t *testing.T, d *database) {
		d.gangsters(20)
		var details []string
		c := d.wrapped(cmpsql.WithMode(cmpsql.ModeVerify), cmpsql.WithEvents(func(_ context.Context, e cmpsql.Event) {
			if e.Kind == cmpsql.EventDifference {
				details = append(details, e.Detail)
			}
		}))
		c.isolation = sql.LevelReadCommitted
		c.run(func(s *session) {
			for i, row := range s.query(listIDs) {
				if i == 10 {
					d.exec("UPDATE gangster SET badness = 99 WHERE id = 15", "DELETE FROM gangster WHERE id = 16")
				}
				if rows := s.query(byID, row...); i == 14 {
					assert.Equal(t, int64(99), rows[0][1])
				}
			}
		})
		assert.Equal(t, []string{"rows", "rows"}, details)
		assert.Equal(t, int64(2), c.lookupPattern().Differences)
	})
}

func TestExemptQueries(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(20)
		for _, p := range []program{
			loop(listIDs+" /* cmp:direct */", "/* cmp:direct */ "+byID),
			func(s *session) {
				s.ctx = cmpsql.Direct(s.ctx)
				loop(listIDs, byID)(s)
			},
		} {
			want, sent := d.bare().run(p)
			c := d.crimeMapped(paged(loadgroups.OnFind, "basic")).client()
			assert.Equal(t, sent, c.expect(want, p))
			assert.Empty(t, c.stats().Patterns)
		}
	})
}
