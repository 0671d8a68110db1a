package readahead

import (
	"database/sql"
	"database/sql/driver"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql/internal/drivercall"
	"github.com/cmpsql/cmpsql/internal/rowset"
)

// A rig drives a cache as the loader does, with a clock that moves only
// when told to and a database whose answer to a key is that key.
type rig struct {
	t               *testing.T
	limits          Limits
	snapshot, cheap bool
	list, lookup    *Statement
	cache           *Cache

	now                 time.Time
	deadline            time.Duration // for each lookup, if set
	directTime, keyTime time.Duration
	padding             func(key int64) int

	blocks []int // sizes
	direct int
}

func newRig(t *testing.T) *rig {
	return &rig{
		t: t, list: NewStatement("list", ""), lookup: NewStatement("lookup", ""), now: time.Unix(0, 0),
		limits:  Limits{PageSize: 1000, MaxLists: 1000, MaxMemory: 32 << 20, MaxAge: time.Hour, Slowdown: 2},
		padding: func(int64) int { return 0 },
	}
}

// transact runs a transaction, and returns the sizes of its blocks.
func (r *rig) transact(body func()) []int {
	r.cache, r.blocks, r.direct = New(r.limits, func() time.Time { return r.now }, nil), nil, 0
	body()
	r.cache.Drop()
	require.Equal(r.t, r.cache.listed, r.cache.used, "only lists are left")
	return r.blocks
}

func (r *rig) send(s *Statement, keys ...int64) {
	l := r.cache.NewList(s, r.now)
	r.now = r.now.Add(r.directTime)
	for i, key := range keys {
		l.Deliver(i, r.row(key))
	}
	l.Close()
}

func (r *rig) row(key int64) []driver.Value {
	return []driver.Value{key, strings.Repeat("x", r.padding(key))}
}

func (r *rig) look(keys ...int64) {
	for _, key := range keys {
		args := Args{At: r.now}
		require.True(r.t, args.Set(drivercall.Numbered([]driver.Value{key})))
		answer := r.cache.Get(r.lookup, &args)
		if answer == nil {
			answer = r.miss(key, &args)
		}
		if answer == nil {
			r.direct++
			r.send(r.lookup, key)
			continue
		}
		require.Len(r.t, answer.Rows, 1)
		require.Equal(r.t, key, answer.Rows[0].Values[0])
		require.LessOrEqual(r.t, r.cache.used, r.limits.MaxMemory)
		answer.Close()
	}
}

func (r *rig) miss(key int64, args *Args) *Answer {
	request := Request{Statement: r.lookup, Args: args}
	if r.deadline > 0 {
		request.Deadline = r.now.Add(r.deadline)
	}
	answer, b := r.cache.Plan(request, Questions{
		MaxKeys: func([]int, bool) int { return 1 << 20 }, Snapshot: func() { r.cache.SetSnapshot(r.snapshot) },
		Cheap: func() bool { return r.cheap },
	})
	if b == nil {
		return answer
	}
	header := &rowset.Header{}
	keys := append([][]driver.Value{{key}}, b.Keys()...)
	r.blocks = append(r.blocks, len(keys))
	r.now = r.now.Add(time.Duration(len(keys)) * r.keyTime)
	for i, k := range keys {
		if !b.Add(int64(i), rowset.Row{Header: header, Values: r.row(k[0].(int64))}) {
			b.Fail()
			return nil
		}
	}
	return b.Finish(header)
}

// loop lists n keys and looks up the first used of them.
func (r *rig) loop(n, used int) []int {
	return r.transact(func() {
		r.send(r.list, upTo(n)...)
		r.look(upTo(used)...)
	})
}

func upTo(n int) []int64 {
	keys := make([]int64, n)
	for i := range keys {
		keys[i] = int64(i)
	}
	return keys
}

func TestWindowFollowsUse(t *testing.T) {
	r := newRig(t)
	assert.Equal(t, []int{32, 967}, r.loop(1000, 1000), "it starts small and grows")
	assert.Equal(t, []int{1000, 1000, 500}, r.loop(2500, 2500), "a loop that took its whole list starts with a page")
	assert.Equal(t, []int{1000}, r.loop(2500, 40))
	assert.Equal(t, []int{52}, r.loop(2500, 40), "then with a little more than was used")
	assert.Equal(t, []int{52}, r.loop(2500, 1))
	assert.Equal(t, []int{8}, r.loop(2500, 1), "unused, it shrinks")
	assert.Empty(t, r.loop(2500, 4), "and stops")
	assert.Equal(t, []int{8, 32, 56}, r.loop(100, 100), "until the loop is seen to run on")
}

func TestTwoRowsAreNotWorthABlock(t *testing.T) {
	r := newRig(t)
	r.loop(100, 100)
	assert.Empty(t, r.loop(2, 2))
	assert.Equal(t, []int{3}, r.loop(3, 3))
}

func TestSlowBlocksStop(t *testing.T) {
	r := newRig(t)
	r.directTime, r.keyTime = time.Millisecond, 50*time.Millisecond
	for range 12 {
		r.loop(200, 200)
	}
	assert.Empty(t, r.loop(200, 200))
}

func TestBlocksAreNotSlowBeforeTheirHits(t *testing.T) {
	r := newRig(t)
	r.directTime, r.keyTime = 5*time.Millisecond, 5*time.Millisecond
	keys := upTo(1000)
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(keys), func(i, j int) { keys[i], keys[j] = keys[j], keys[i] })
	assert.LessOrEqual(t, len(r.transact(func() {
		r.send(r.list, upTo(1000)...)
		r.look(keys...)
	})), 5)
	assert.Less(t, r.direct, 5)
}

func TestBlockLeavesTimeBeforeTheDeadline(t *testing.T) {
	r := newRig(t)
	r.directTime, r.keyTime, r.deadline = time.Millisecond, time.Millisecond, 160*time.Millisecond
	assert.Equal(t, []int{20, 20, 20}, r.loop(61, 61))
}

func TestOneSlowBlockIsForgiven(t *testing.T) {
	r := newRig(t)
	r.directTime, r.keyTime, r.deadline = time.Millisecond, 15*time.Millisecond, 160*time.Millisecond
	assert.Equal(t, []int{20}, r.loop(21, 21))
	r.keyTime = time.Microsecond
	r.loop(1000, 1000)
	assert.Less(t, r.direct, 20)
}

func TestAnswerIsServedOnceForEachListing(t *testing.T) {
	for snapshot, direct := range map[bool]int{false: 2, true: 0} {
		r := newRig(t)
		r.snapshot = snapshot
		r.loop(10, 10)
		r.transact(func() {
			r.send(r.list, 7, 8, 7, 9)
			r.look(7, 8, 7, 9, 7, 8)
		})
		assert.Equal(t, []int{3}, r.blocks)
		assert.Equal(t, direct, r.direct)
	}
}

func TestAnswersExpire(t *testing.T) {
	for snapshot, want := range map[bool][]int{false: {9, 6}, true: {9}} {
		r := newRig(t)
		r.snapshot = snapshot
		assert.Equal(t, want, r.transact(func() {
			r.send(r.list, upTo(10)...)
			r.look(0, 1, 2)
			r.now = r.now.Add(r.limits.MaxAge)
			r.look(3)
			r.now = r.now.Add(1)
			r.look(4, 5, 6, 7, 8, 9)
		}))
	}
}

func TestListCacheKeepsTheLatest(t *testing.T) {
	r := newRig(t)
	r.limits.MaxLists = 2
	r.transact(func() {
		r.send(r.list, 10, 11, 12, 13)
		r.send(r.list, 20, 21, 22, 23)
		r.send(r.list, 99) // one row is no list
		r.send(r.list, 30, 31, 32, 33)
		r.look(10, 11, 12, 13)
		assert.Empty(t, r.blocks)
		r.look(20, 21, 22, 23)
		assert.Equal(t, []int{3}, r.blocks)
	})
}

func TestWideListKeepsItsKeys(t *testing.T) {
	r := newRig(t)
	r.limits.MaxMemory = 128 << 10
	r.padding = func(int64) int { return 300 }
	r.loop(1000, 1000)
	assert.Less(t, r.direct, 5)
}

// Whatever happens, answers are those of their keys and the books balance.
func TestRandomUse(t *testing.T) {
	served := 0
	for seed := range uint64(300) {
		random := rand.New(rand.NewPCG(seed, 0))
		r := newRig(t)
		r.snapshot = seed%2 == 0
		r.limits = Limits{
			PageSize: 1 + random.IntN(40), MaxLists: 1 + random.IntN(4), MaxMemory: 500 << random.IntN(9), MaxAge: time.Second,
		}
		r.padding = func(key int64) int { return int(key * key * key % 900) }
		r.transact(func() {
			var keys []int64
			for range 60 {
				switch random.IntN(8) {
				case 0:
					r.cache.Drop()
				case 1:
					r.now = r.now.Add(600 * time.Millisecond)
				case 2:
					if size := random.Int64N(r.limits.MaxMemory); r.cache.Reserve(size) {
						r.look(keys...)
						r.cache.Release(size)
					}
				case 3, 4:
					keys = keys[:0]
					for range random.IntN(50) {
						keys = append(keys, random.Int64N(60))
					}
					r.send(r.list, keys...)
				default:
					n := random.IntN(len(keys) + 1)
					r.look(keys[:n]...)
					keys = keys[n:]
				}
			}
		})
		served += len(r.blocks)
		require.True(t, r.cache.Reserve(r.limits.MaxMemory), "seed %d leaks memory", seed)
	}
	assert.Greater(t, served, 1000)
}

type stringer int

func (stringer) String() string { return "how pgx may encode it" }

func TestArgs(t *testing.T) {
	key := func(values ...driver.Value) string {
		var args Args
		if !args.Set(drivercall.Numbered(values)) {
			return ""
		}
		return string(args.key)
	}
	one, noon := 1, time.Date(2020, 1, 1, 12, 0, 0, 0, time.UTC)
	for _, same := range []driver.Value{1, uint8(1), &one, sql.NullInt32{Int32: 1, Valid: true}} {
		assert.Equal(t, key(int64(1)), key(same), "%T", same)
	}
	for _, null := range []driver.Value{(*int)(nil), sql.NullInt32{}, (*sql.NullInt32)(nil)} {
		assert.Equal(t, key(nil), key(null), "%T", null)
	}
	for _, unusable := range []driver.Value{stringer(1), float32(1), uint64(1 << 63), struct{}{}, strings.Repeat("x", 5000)} {
		assert.Empty(t, key(unusable), "%T", unusable)
	}
	distinct := make(map[string]bool)
	for _, values := range [][]driver.Value{
		{nil}, {0}, {0.0}, {false}, {""}, {"0"}, {[]byte("0")}, {[]byte{}}, {[]byte(nil)}, {[]int{0}}, {[]int{}},
		{"a", "bc"}, {"ab", "c"}, {1, 2}, {2, 1}, {noon}, {noon.In(time.FixedZone("", 3600))}, {noon.Add(1)},
	} {
		k := key(values...)
		assert.True(t, k != "" && !distinct[k], "%#v", values)
		distinct[k] = true
	}
}

func TestCheapLookupStartsWithItsWholeList(t *testing.T) {
	cheap := func() *rig {
		r := newRig(t)
		r.cheap = true
		return r
	}
	assert.Equal(t, []int{999}, cheap().loop(1000, 1000))
	assert.Equal(t, []int{32}, cheap().loop(1001, 20), "longer than a page")

	r := cheap()
	assert.Equal(t, []int{999}, r.loop(1000, 20))
	assert.Equal(t, []int{25}, r.loop(1000, 20), "only once")

	r = cheap()
	assert.Equal(t, []int{32}, r.transact(func() { r.send(r.list, upTo(1000)...); r.look(500, 501) }), "from the middle")

	r = cheap()
	r.padding = func(int64) int { return smallAnswer }
	assert.Equal(t, []int{32}, r.loop(1000, 20), "large answers")
}
