package loader

import (
	"context"
	"database/sql/driver"
	"slices"

	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/stats"
)

// A check compares the database's result, as far as it is read, with the
// answer that would have been served. It reports the first difference.
type check struct {
	ctx      context.Context // the query's
	shared   *Shared
	pattern  *stats.Pattern
	expected *readahead.Answer
	read     int
	done     bool
}

// verify sets a call up to be sent and compared with its answer, which is detached.
func (t *transaction) verify(ctx context.Context, q *call, answer *readahead.Answer) {
	q.check = &check{ctx: ctx, shared: t.shared, pattern: q.pattern, expected: answer}
	t.shared.stats.Add(q.pattern, stats.Sent, 1)
}

// opened takes the outcome of sending the query. c may be nil.
func (c *check) opened(rows driver.Rows, err error) {
	switch {
	case c == nil:
	case err != nil:
		c.next(nil, err)
	case !slices.Equal(rows.Columns(), c.expected.Header().Names):
		c.differs("columns")
	case !c.shared.dialect.TypesVaryByRow && !slices.Equal(rowset.HeaderOf(rows, len(rows.Columns())).Types, c.expected.Header().Types):
		c.differs("columns")
	}
}

// next takes the outcome of reading a row. c may be nil.
func (c *check) next(row []driver.Value, err error) {
	if c == nil || c.done {
		return
	}
	rows, same := c.expected.Rows, func(r rowset.Row) bool { return rowset.Identical(r.Values, row) }
	switch {
	case atEnd(err):
		if c.read < len(rows) {
			c.differs("rows")
		}
	case err != nil:
		if c.ctx.Err() == nil {
			c.differs("error")
		}
	case c.read < len(rows) && same(rows[c.read]):
	case slices.ContainsFunc(rows[min(c.read, len(rows)):], same):
		c.differs("order")
	default:
		c.differs("rows")
	}
	c.read++
}

func (c *check) differs(in string) {
	c.done = true
	c.shared.stats.Add(c.pattern, stats.Differences, 1)
	c.shared.emit(c.ctx, c.pattern, stats.Event{Kind: stats.DifferenceEvent, Detail: in})
}
