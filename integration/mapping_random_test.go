package integration

import (
	"database/sql"
	"flag"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/internal/spy"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed of TestMappedAtRandom")
	seeds     = flag.Uint64("seeds", 3, "how many seeds TestMappedAtRandom tries on each driver")
)

const programsPerSeed = 4

// A seed decides the tables, their rows, the mapping and the programs. For more:
//
//	go test -run TestMappedAtRandom -seed 100 -seeds 500
func TestMappedAtRandom(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		if d.isPostgres() {
			d.exec("CREATE EXTENSION citext")
		}
		var served int
		for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
			d.sub(t, strconv.FormatUint(seed, 10), func(t *testing.T, d *database) { served += trySeed(t, d, seed) })
		}
		t.Logf("%d queries were served from memory", served)
		require.Positive(t, served)
	})
}

// trySeed returns how many queries sent nothing to the database.
func trySeed(t *testing.T, d *database, seed uint64) (served int) {
	w := newWorld(d, seed)
	d.exec(strings.Join(w.script, ";\n"))
	var sent spy.Log
	defer func() {
		if t.Failed() {
			t.Logf("%s\n\n%+v\n\nlast sent:\n%s", strings.Join(w.script, ";\n"), w.spec, strings.Join(sent[max(0, len(sent)-4):], "\n"))
		}
	}()
	bare, wrapped := d.bare(), d.wrapped(
		cmpsql.WithMapping(d.mapped(w.spec).mapping),
		cmpsql.WithPageSize(oneOf(w.dice, 2, 5, 1000)),
		cmpsql.WithListCacheMax(oneOf(w.dice, 1, 3, 1000, 1000, 1000)),
		cmpsql.WithMaxMemory(oneOf[int64](w.dice, 4<<10, 16<<10, 64<<10, 32<<20, 32<<20, 32<<20)),
	)
	for n := range uint64(programsPerSeed) {
		if d.isPostgres() {
			wrapped.isolation = oneOf(w.dice, sql.LevelReadCommitted, sql.LevelRepeatableRead)
		}
		want, _ := bare.run(func(s *session) { w.newWalk(s, n, bare).run() })
		var k *walk
		got, _ := wrapped.run(func(s *session) {
			k = w.newWalk(s, n, wrapped)
			k.want = want
			defer func() { sent = k.sent }()
			k.run()
		})
		require.Equal(t, want, got)
		served += k.served
	}
	return served
}

type dice struct{ *rand.Rand }

func (r dice) oneIn(n int) bool { return r.IntN(n) == 0 }

func oneOf[T any](r dice, all ...T) T { return all[r.IntN(len(all))] }

// someOf returns at least one, in any order.
func someOf[T any](r dice, all []T) []T {
	all = slices.Clone(all)
	r.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	return all[:1+r.IntN(len(all))]
}
