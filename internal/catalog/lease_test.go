package catalog

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/cmpsql/cmpsql/internal/dialect"
)

func TestLeaseEndsWithWhatIsKnown(t *testing.T) {
	now := time.Now()
	leased := func(age time.Duration) (*Catalog, *Lease) {
		c := New(dialect.Postgres)
		c.Refresh(1, now.Add(-age))
		return c, c.Lease(1, func() time.Time { return now })
	}
	c, l := leased(0)
	assert.False(t, c.Honours(l, 2), "after DDL")
	assert.False(t, New(dialect.Postgres).Honours(nil, 0), "none")
	c.Backdate(now.Add(-time.Second))
	assert.False(t, c.Honours(l, 1), "backdated")

	c, l = leased(0)
	c.Refresh(1, now.Add(2*maxAge))
	assert.False(t, c.Honours(l, 1), "forgotten")

	c, l = leased(maxAge)
	assert.Eventually(t, func() bool { return !c.Honours(l, 1) }, time.Minute, time.Millisecond)
	assert.NotSame(t, l, c.Lease(1, func() time.Time { return now }))
}
