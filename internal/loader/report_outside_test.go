package loader

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/cmpsql/cmpsql/internal/sqltext"
)

func TestPauseEndsALoop(t *testing.T) {
	const text = "SELECT name FROM t WHERE id = ?"
	countAfter := func(runs int, pause func(run int) time.Duration) (count int) {
		var (
			rs repeats
			at time.Time
		)
		for run := range runs {
			at = at.Add(pause(run))
			count = rs.add(text, &familiar{Glance: sqltext.GlanceAt(sqltext.SQLite, text)}, nil, func() time.Time { return at }).count
		}
		return count
	}
	once := func(before int, pause time.Duration) func(int) time.Duration {
		return func(run int) time.Duration { return map[int]time.Duration{before: pause}[run] }
	}
	assert.Equal(t, 100, countAfter(100, func(int) time.Duration { return maxPause - 1 }))
	assert.Equal(t, 1, countAfter(100, func(int) time.Duration { return maxPause }), "a poll")
	assert.Equal(t, 10, countAfter(20, once(10, maxPause)))
	assert.Equal(t, 100, countAfter(100, once(50, 3*maxPause)), "a long loop goes by its average")
	assert.Equal(t, 100-checkEvery+1, countAfter(100, once(50, checkEvery*maxPause)))
}
