package catalog

import (
	"sync/atomic"
	"time"
)

// maxLease is short, so that the timers of leases that are given up do not pile up.
const maxLease = time.Second

// A Lease lets a caller keep verdicts without reading the clock.
type Lease struct{ over atomic.Bool }

// Lease returns the one for the verdicts that follow. If it is new, it comes with a [Catalog.Refresh].
func (c *Catalog) Lease(version uint64, clock func() time.Time) *Lease {
	if !c.Honours(c.lease, version) {
		l, now := new(Lease), clock()
		c.Refresh(version, now)
		time.AfterFunc(min(maxLease, c.expires.Sub(now)), func() { l.over.Store(true) })
		c.lease = l
	}
	return c.lease
}

// Honours reports whether verdicts that were kept with a lease, which may be nil, still hold.
func (c *Catalog) Honours(l *Lease, version uint64) bool {
	return l != nil && l == c.lease && version == c.version && !l.over.Load()
}
