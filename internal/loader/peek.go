package loader

import (
	"context"
	"database/sql/driver"
	"time"

	"github.com/cmpsql/cmpsql/internal/catalog"
	"github.com/cmpsql/cmpsql/internal/stats"
)

// Lookups on an embedded database are cheap, so a list that is slow to give
// its rows is not worth running twice.
const (
	peekTime       = 50 * time.Millisecond
	peekTimePerRow = 200 * time.Microsecond
)

// A peek finds the keys ahead of a program that is still reading its list,
// where the database allows several open results. It runs the query a second
// time. Reading the program's own rows early would hide from them the writes
// that the loop makes on its way.
type peek struct {
	ctx    context.Context // the query's, which lasts as long as its rows
	stream *stream
	args   []driver.NamedValue
	rows   *hiddenRows // nil until needed
	read   int
	closed bool
	// spent starts at what the program's query took to give its first row.
	spent time.Duration
}

// offerPeek lets a transaction's list be read ahead, if the database allows that.
func (s *stream) offerPeek(ctx context.Context, args []driver.NamedValue, startup time.Duration) {
	if d := s.tx.shared.dialect; s.statement.Read && !d.OneResultAtATime && !d.Portable {
		s.startPeek(ctx, args, startup)
		s.list.More = &s.peek
	}
}

func (s *stream) startPeek(ctx context.Context, args []driver.NamedValue, startup time.Duration) {
	p := &s.peek
	p.ctx, p.stream, p.args, p.spent = ctx, s, ownArgs(args), startup
}

// Extend implements [readahead.Extender].
func (p *peek) Extend() bool {
	t, list := p.stream.tx, p.stream.list
	if p.closed || !p.affordable() || p.rows == nil && t.vet(p.ctx, p.stream.statement) != catalog.Pure {
		p.close()
		return false
	}
	added := false
	err := t.guarded(p.ctx, func() (err error) {
		if p.rows == nil {
			t.shared.stats.Add(nil, stats.Sent, 1)
			if p.rows, err = t.openHidden(p.ctx, p.stream.statement.Body, p.args); err != nil {
				return err
			}
		}
		defer func(start time.Time) { p.spent += time.Since(start) }(time.Now())
		return p.rows.each(func(row []driver.Value) bool {
			if p.read++; p.read <= list.Len() {
				return true
			}
			added = list.Append(row)
			return false
		})
	})
	if err != nil || !added {
		p.close()
	}
	return added
}

func (p *peek) affordable() bool { return p.spent < peekTime+time.Duration(p.read)*peekTimePerRow }

func (p *peek) close() {
	if p.closed = true; p.rows != nil {
		// Its keys were only hints, so an error loses nothing.
		_ = p.rows.close()
		p.rows = nil
	}
}
