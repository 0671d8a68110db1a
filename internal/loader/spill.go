package loader

import (
	"database/sql/driver"
	"fmt"
	"slices"

	"github.com/cmpsql/cmpsql/internal/rowset"
)

// A spill is the part of a stream that was read early to free the connection.
type spill struct {
	backlog  [][]driver.Value
	reserved int64 // memory charged for the backlog
	// over is the last row read, if there was no room for it. The driver
	// still has the rest, so a failed spill loses nothing.
	over     []driver.Value
	end      error // what Next returns after the backlog, once known
	closeErr error
}

// freeConnection reads open results into memory where the database cannot
// take a statement until they have ended.
func (t *transaction) freeConnection() error {
	for _, s := range t.open {
		s.passing = false
	}
	if len(t.open) == 0 || !t.shared.dialect.OneResultAtATime {
		return nil
	}
	for _, s := range slices.Clone(t.open) {
		// Further result sets stay with the driver, which will refuse the statement.
		if s.oneResultSet() && !s.spillRest() {
			return fmt.Errorf("cmpsql: cannot run a statement while an earlier query's rows are open: "+
				"the rest of them do not fit in cmp_max_memory (%d bytes); raise it, or close the rows first",
				t.shared.limits.MaxMemory)
		}
	}
	return nil
}

// spillRest reports false if the rows do not fit.
func (s *stream) spillRest() bool {
	for s.live != nil {
		if !s.spillRow() {
			return false
		}
	}
	return true
}

// spillRow reads one more row, or the end. It reports false if the row does not fit.
func (s *stream) spillRow() bool {
	if s.header == nil {
		s.header = rowset.HeaderOf(s.live, len(s.live.Columns()))
	}
	if s.over == nil {
		row := make([]driver.Value, len(s.header.Names))
		if s.end = s.noteRow(row, rowset.Read(s.live, row)); s.end != nil {
			s.closeLive()
			return true
		}
		rowset.Copy(row, row)
		s.over = row
	}
	if !s.reserve(s.over) {
		return false
	}
	s.backlog, s.over = append(s.backlog, s.over), nil
	return true
}

// spilling reports whether the next row, or the end, comes from memory.
func (s *spill) spilling() bool { return len(s.backlog) > 0 || s.over != nil || s.end != nil }

func (s *stream) nextSpilled(dest []driver.Value) error {
	switch {
	case len(s.backlog) > 0:
		s.release(rowset.SizeOfRow(s.backlog[0]))
		copy(dest, s.backlog[0])
		s.backlog[0] = nil
		s.backlog = s.backlog[1:]
	case s.over != nil:
		copy(dest, s.over)
		s.over = nil
	default:
		return s.end
	}
	return nil
}

func (s *stream) dropBacklog() {
	s.release(s.reserved)
	s.backlog, s.over = nil, nil
}
