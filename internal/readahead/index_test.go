package readahead

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestIndexAgreesWithAMap(t *testing.T) {
	const keys = 40
	// Few hashes make long runs, and those below 0 wrap round the end.
	for _, hashes := range []int{1, 7, keys} {
		var (
			x      index
			want   = map[string]*Answer{}
			random = rand.New(rand.NewPCG(1, uint64(hashes)))
		)
		hash := func(n int) uint32 { return uint32(n%hashes - 3) }
		for range 2000 {
			n := random.IntN(keys)
			a := &Answer{key: strconv.Itoa(n), hash: hash(n)}
			require.Same(t, want[a.key], x.rival(a))
			switch held := want[a.key]; random.IntN(3) {
			case 0:
				x.put(a)
				want[a.key] = a
			case 1:
				x.remove(a) // which is not the one that it holds
			case 2:
				if held != nil {
					x.remove(held)
					delete(want, a.key)
				}
			}
			require.Equal(t, len(want), x.count)
			for n := range keys {
				key := strconv.Itoa(n)
				require.Same(t, want[key], x.find(&Args{key: []byte(key), hash: hash(n)}))
			}
		}
	}
}
