package readahead

import (
	"database/sql/driver"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// note has n take a result, and returns how many of its rows that took.
func (r *rig) note(n *Notes, s *Statement, keys ...int64) int {
	n.Open(s)
	for i, key := range keys {
		if !n.Add(r.row(key)) {
			return i
		}
	}
	n.Close()
	return len(keys)
}

func TestNotesEndWhereABlockCouldPay(t *testing.T) {
	r := newRig(t)
	r.limits.LeastList = 8
	n := NewNotes(r.limits)
	for range 1000 {
		require.Equal(t, 1, r.note(&n, r.lookup, 99), "single rows take no room")
	}
	assert.Equal(t, 7, r.note(&n, r.list, upTo(7)...))
	assert.True(t, n.InShortList(6))
	assert.False(t, n.InShortList(99))
	assert.False(t, n.HasLongList() || n.InLongList(r.lookup, 6))
	assert.Equal(t, 8, r.note(&n, r.list, upTo(8)...))
	assert.True(t, n.HasLongList() && n.InLongList(r.lookup, "7"))
	assert.Equal(t, shortList-1, r.note(&n, r.list, upTo(100)...))

	n.Clear()
	assert.False(t, n.HasLongList() || n.InShortList(6))
	r.loop(20, 20)
	assert.Equal(t, 7, r.note(&n, r.list, upTo(8)...), "a loop is known to follow it")

	n.Clear()
	r.padding = func(int64) int { return maxNoted / 2 }
	assert.Equal(t, 1, r.note(&n, r.list, upTo(7)...))
}

func TestAdoptedListGoesOn(t *testing.T) {
	r := newRig(t)
	blocks := r.transact(func() {
		n, short := NewNotes(r.limits), NewStatement("short", "")
		r.note(&n, short, 100, 101)
		noted := r.note(&n, r.list, upTo(33)...)
		l := n.Adopt(func(place int) *List { return r.cache.NewList([]*Statement{short, r.list}[place], r.now) })
		n.Clear()
		for i := noted; i < 33; i++ {
			l.Deliver(i, r.row(int64(i)))
		}
		l.Close()
		assert.True(t, r.cache.InShortList(101))
		r.look(upTo(33)...)
	})
	assert.Equal(t, []int{32}, blocks)
}

func TestNotesCopyBytes(t *testing.T) {
	n, key := NewNotes(newRig(t).limits), []byte("a")
	n.Open(NewStatement("list", ""))
	for range 2 {
		require.True(t, n.Add([]driver.Value{key}))
	}
	require.True(t, n.Close())
	key[0] = 'b'
	assert.True(t, n.InShortList("a"))
}
