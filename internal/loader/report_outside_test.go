package loader

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestLoopMayPauseForEachRunThatWasNotTimed(t *testing.T) {
	const text = "SELECT 1"
	for _, tc := range []struct {
		untimed int
		goesOn  bool
	}{{0, false}, {checkEvery - 1, true}} {
		var rs repeats
		r := rs.of(text, nil, time.Hour)
		for r.count = 1; r.count <= longLoop; r.count++ {
			assert.Same(t, r, rs.of(text, nil, time.Hour))
		}
		rs.steady = r
		for range tc.untimed {
			assert.True(t, rs.goesOn(text, nil))
		}
		assert.Equal(t, tc.goesOn, r == rs.of(text, nil, time.Hour+3*maxPause))
	}
}
