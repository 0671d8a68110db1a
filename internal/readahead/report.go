package readahead

import (
	"database/sql/driver"
	"slices"
	"time"

	"github.com/cmpsql/cmpsql/internal/stats"
)

// An Observer hears of what a cache does by itself.
type Observer interface {
	// Listed follows a result that has become a list.
	Listed(s *Statement, rows int)
	// Discarded follows the loss of a block with rows that were never served.
	// early says that the transaction has yet to end.
	Discarded(r Report, early bool)
}

// A Report describes a block.
type Report struct {
	// Statement is what it was loaded for, and Source what listed its keys. Source may be nil.
	Statement, Source *Statement
	Keys              int
	Rows, Unused      int
	Took              time.Duration
}

// Report describes the block as it stands.
func (b *Block) Report() Report {
	r := b.report
	r.Statement, r.Unused = b.statement, max(0, r.Rows-b.usedRows)
	return r
}

// Source returns the statement that listed the keys of the answer's block, or nil.
func (a *Answer) Source() *Statement { return a.block.report.Source }

// Why says why the latest [Cache.Plan] gave no block, or is 0 if its MaxKeys did not allow one.
func (c *Cache) Why() stats.Reason { return c.why }

// refuse is the outcome of Plan for a lookup that goes to the database.
func (c *Cache) refuse(why stats.Reason) *Block {
	c.why = why
	return nil
}

// End forgets every answer, for good.
func (c *Cache) End() {
	for _, l := range c.lists {
		if l.rows > shortList && !c.ended {
			l.source.listed.Add(int64(max(l.rows, leastIgnored)))
		}
	}
	c.ended = true
	c.Drop()
}

// recentLists is how many [Cache.InShortList] looks through.
const recentLists = 4

// InShortList reports whether an argument stands in a recent list that is too short for a block.
func (c *Cache) InShortList(arg driver.Value) bool {
	v, ok := argumentValue(arg)
	return ok && slices.ContainsFunc(c.lists[max(0, len(c.lists)-recentLists):], func(l *List) bool {
		return c.short(l) && slices.ContainsFunc(l.columns, func(col column) bool {
			return slices.ContainsFunc(col.cells, v.comesFrom)
		})
	})
}
