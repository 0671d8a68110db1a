package loader

import (
	"context"
	"database/sql/driver"
	"io"
	"slices"
	"time"

	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

var (
	_ typedRows                = (*stream)(nil)
	_ driver.RowsNextResultSet = (*stream)(nil)
)

// A stream is a result that comes from the driver, in a transaction or a
// scope. It lists the rows as they pass, and notes errors.
type stream struct {
	columnTypes
	tx        *transaction // nil while quiet is set, and once closed
	quiet     *Session     // set while its transaction is
	statement *statement
	list      *readahead.List // nil once closed, and after the first result set
	failed    bool
	plain     bool // it has no hook, check or scope
	passing   bool // it is plain, and its list is idle until the connection is next needed
	copies    bool // it is passing, and its rows need the keeper
	keeper    keeper
	ownNames  []string // set if the driver's belong to a statement that is [compiled]
	fetched   int      // rows that the driver has given

	spill
	peek  peek // zero if there is none
	check *check
	hook  rowHook
	done  func(ok bool) // set if the statement may write
}

func (t *transaction) newStream(
	ctx context.Context, q *call, rows driver.Rows, started time.Time, hook rowHook, done func(bool), pure bool,
) driver.Rows {
	st := q.statement
	s := reuse(&t.spare.stream)
	s.live, s.tx, s.statement, s.hook, s.done, s.check = rows, t, st, hook, done, q.check
	t.results++
	s.plain = hook == nil && q.check == nil && t.outer == nil
	switch t.open = append(t.open, s); {
	case q.check != nil: // its answer has been listed
	case t.listsInOuter:
		s.listInScope(ctx, t.outer, q, started, pure)
	default:
		s.list = q.newList(t.cache, started, rows.Columns)
		s.offerPeek(ctx, q.args, t.lastUsed.Sub(started))
	}
	if rowset.DriverScans(rows) {
		return scanStream(ctx, s)
	}
	return s
}

func (s *stream) Columns() []string {
	if s.ownNames != nil {
		return s.ownNames
	}
	if s.quiet != nil {
		return s.live.Columns()
	}
	s.loan.lock()
	defer s.loan.unlock()
	return s.names()
}

func (s *stream) names() []string {
	if s.header != nil {
		return s.header.Names
	}
	return s.live.Columns()
}

func (s *stream) Next(dest []driver.Value) error {
	if !s.passing {
		return s.nextNoted(dest)
	}
	if err := s.live.Next(dest); err != nil {
		return s.noteRow(dest, err)
	}
	s.fetched++
	if s.copies && !s.keeper.recycle(dest) {
		s.keeper.keep(dest, s.live, s.tx.shared.dialect)
	}
	return nil
}

func (s *stream) nextNoted(dest []driver.Value) error {
	if s.quiet != nil {
		return s.takeQuietly(dest, s.live.Next(dest))
	}
	if !s.plain || s.spilling() {
		return s.next(dest)
	}
	err := s.live.Next(dest)
	if err == nil {
		s.keeper.keep(dest, s.live, s.tx.shared.dialect)
	}
	if err != nil || s.list == nil || !s.list.Idle() {
		return s.noteRow(dest, err)
	}
	s.passing, s.copies = true, s.tx.shared.dialect.OneResultAtATime
	s.fetched++
	return nil
}

// next is Next with all that a stream can have.
func (s *stream) next(dest []driver.Value) error {
	s.loan.lock()
	defer s.loan.unlock()
	if s.spilling() {
		return s.announce(dest, s.nextSpilled(dest))
	}
	return s.announce(dest, s.takeRow(dest, s.live.Next(dest)))
}

// takeRow takes the outcome of reading the program's row from the driver.
func (s *stream) takeRow(row []driver.Value, err error) error {
	if s.quiet != nil {
		return s.takeQuietly(row, err)
	}
	if err == nil {
		s.keeper.keep(row, s.live, s.tx.shared.dialect)
	}
	return s.noteRow(row, err)
}

// announce takes the outcome of getting the program's next row.
func (s *stream) announce(row []driver.Value, err error) error {
	if err != nil || s.hook == nil {
		return err
	}
	return s.hook(s.names(), row)
}

// noteRow takes the outcome of reading a row from the driver.
func (s *stream) noteRow(row []driver.Value, err error) error {
	if s.check.next(row, err); err != nil {
		s.failed = s.failed || !atEnd(err)
		s.tx.noteError(ignoreEOF(err))
		return err
	}
	if s.loan == nil && s.list != nil {
		s.list.Deliver(s.fetched, row)
	} else {
		s.deliverInScope(row)
	}
	if (s.list == nil || !s.tx.listsInOuter) && s.check == nil {
		s.tx.outer.spoil()
	}
	s.fetched++
	return nil
}

func (s *stream) HasNextResultSet() bool {
	s.loan.lock()
	defer s.loan.unlock()
	sets, ok := s.live.(driver.RowsNextResultSet)
	return ok && sets.HasNextResultSet()
}

func (s *stream) NextResultSet() error {
	s.loan.lock()
	defer s.loan.unlock()
	sets, ok := s.live.(driver.RowsNextResultSet)
	if !ok {
		return io.EOF
	}
	if s.quiet != nil {
		s.quiet.awake()
	}
	s.closeList()
	s.ownNames, s.keeper = nil, keeper{}
	err := sets.NextResultSet()
	s.tx.shared.noteResultSet(err)
	s.tx.noteError(ignoreEOF(err))
	return err
}

func (s *stream) Close() error {
	if s.quiet != nil {
		return s.closedQuietly(s.live.Close())
	}
	if s.tx == nil {
		return nil
	}
	s.loan.lock()
	defer s.loan.unlock()
	if s.loan != nil && s.tx.lent == s.loan {
		s.tx.lent = nil
	}
	s.tx.closedResult()
	s.dropBacklog()
	s.closeLive()
	err := s.closeErr
	if s.loan == nil { // or a scope may yet call on it
		s.tx.spare.stream, *s = s, stream{}
	}
	return err
}

// closeLive closes the driver's rows, once.
func (s *stream) closeLive() {
	if s.live == nil {
		return
	}
	s.closeList()
	s.closeErr = s.live.Close()
	s.live = nil
	s.tx.open = slices.DeleteFunc(s.tx.open, func(other *stream) bool { return other == s })
	if s.tx.noteError(s.closeErr); s.done != nil {
		s.done(!s.failed && s.closeErr == nil)
	}
}

func (s *stream) closeList() {
	s.withList(func() { s.list.Close() })
	if s.list = nil; s.plain { // any other may be on loan, and Next reads this with no lock
		s.passing = false
	}
	s.peek.close()
}

// oneResultSet reports whether the stream is sure to end with its current result set.
func (s *stream) oneResultSet() bool { return !s.statement.Effects.Has(sqltext.Several) }
