package readahead

import "github.com/cmpsql/cmpsql/internal/stats"

// A Forecast is what reading ahead would have done about a lookup.
type Forecast struct {
	// Source is the statement that listed its key. If that is nil, Why says what stood in the way.
	Source *Statement
	Why    stats.Reason
	// Hit reports that it would have been in memory, and Block that one more block would have been needed.
	Hit, Block bool
}

// Forecast learns from a lookup as Plan does, and loads nothing.
func (c *Cache) Forecast(s *Statement, args *Args, snapshot bool) Forecast {
	l := c.loopOf(s)
	if l.observe(args, c.nextTick()); l.observed == 1 {
		l.forecast = 0
	}
	effort := c.effort
	at := c.find(l, args.values)
	switch {
	case at.list == nil:
		c.noteSought(l)
		return Forecast{Why: stats.NoList}
	case c.limits.MaxAge == 0 && !snapshot:
		return Forecast{Why: stats.Isolation}
	case at.again && !snapshot:
		return Forecast{Why: stats.Reread}
	}
	t, _ := c.follow(l, at.pattern, at.list, args.values)
	t.visit(at.row)
	c.effort = effort
	// A block takes the place of the first lookup of its page, but is known to pay only at the second.
	place := l.forecast % c.limits.PageSize
	l.forecast++
	return Forecast{Source: at.list.source, Hit: place > 0, Block: place == 1}
}

// PooledList returns the list for a result of s that a block would have
// brought. It is one with the others, as that block's list would be.
func (c *Cache) PooledList(s *Statement) *List {
	l := c.loopOf(s)
	if l.pooled == nil || l.pooled.full {
		l.pooled = c.newList(s)
		l.pooled.pooled = true
	}
	return l.pooled
}
