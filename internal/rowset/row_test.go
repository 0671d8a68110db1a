package rowset

import (
	"database/sql/driver"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// The memory bound rests on these estimates erring high.
func TestSizeOfErrsHigh(t *testing.T) {
	for name, create := range map[string]func(i int) driver.Value{
		"integer":      func(i int) driver.Value { return int64(1000 + i) },
		"short string": func(int) driver.Value { return strings.Repeat("x", 33) },
		"long bytes":   func(int) driver.Value { return make([]byte, 32<<10+1) },
		"time":         func(i int) driver.Value { return time.Unix(int64(i), 0) },
		"time in a zone": func(i int) driver.Value {
			return time.Unix(int64(i), 0).In(time.FixedZone("IST", 19800))
		},
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		values := make([]driver.Value, 2000)
		var estimate int64
		for i := range values {
			values[i] = create(i)
			estimate += SizeOf(values[i])
		}
		runtime.ReadMemStats(&after)
		assert.GreaterOrEqual(t, estimate, int64(after.TotalAlloc-before.TotalAlloc), name)
	}
}
