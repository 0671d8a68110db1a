package loader

import (
	"context"
	"database/sql/driver"
	"slices"

	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/stats"
)

// MySQL can be asked about the statement before: FOUND_ROWS(), SHOW WARNINGS.

// An unsent is the program's latest statement, if it was answered from memory.
type unsent struct {
	statement *statement
	args      []driver.NamedValue
}

func (s *Session) noteUnsent(q *call) {
	if s.shared.dialect.LooksBack == nil {
		return
	}
	s.unsent = unsent{statement: q.statement, args: append(s.unsent.args[:0], q.args...)}
	for i, arg := range q.args {
		s.unsent.args[i].Value = rowset.Own(arg.Value)
	}
}

// catchUp precedes each statement that is sent. If that looks back, the one
// before it is sent after all, and from then on is never read ahead.
func (t *transaction) catchUp(ctx context.Context, query string) {
	st := t.unsent.statement
	if st == nil {
		return
	}
	if t.unsent.statement = nil; !t.shared.dialect.LooksBack(query) {
		return
	}
	st.mustSend.Store(true)
	t.shared.stats.Add(nil, stats.Sent, 1)
	if h, err := t.openHidden(ctx, st.Body, slices.Clone(t.unsent.args)); err == nil {
		t.noteError(h.close())
	} else {
		t.noteError(err)
	}
}
