package loader

import (
	"database/sql/driver"
	"slices"
	"strings"

	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/rowset"
)

// A Protocol is how the program sends a query. MySQL takes and gives some
// values differently in each. Blocks always go as an unprepared query with
// arguments would: prepared, unless the driver writes them into the text.
type Protocol uint8

// The protocols.
const (
	Unprepared Protocol = iota
	Prepared
	// Outdated was prepared under another [Reading]. Its text no longer says what it does.
	Outdated
)

// What a connector's driver does with the arguments of an unprepared query.
const (
	argumentsUnknown int32 = iota
	argumentsSkipped
	argumentsTaken
)

// noteArguments takes the outcome of sending an unprepared query.
func (s *Shared) noteArguments(args []driver.NamedValue, skipped bool) {
	if len(args) == 0 || s.dialect.ByProtocol == nil {
		return
	}
	// A driver that takes arguments may still skip a query that is too long.
	if !skipped {
		s.arguments.Store(argumentsTaken)
	} else {
		s.arguments.CompareAndSwap(argumentsUnknown, argumentsSkipped)
	}
}

// noteUnsigned takes such a value from a query that was not prepared, which precedes
// any block. Before its version 1.11, MySQL's driver gives a uint64 only then.
func (s *Shared) noteUnsigned(v driver.Value) {
	_, differs := v.(uint64)
	s.unsignedDiffers.Store(differs)
}

func (s *Shared) byProtocol(t rowset.ColumnType) bool {
	return s.dialect.ByProtocol(t) || t.DatabaseType == "UNSIGNED BIGINT" && s.unsignedDiffers.Load()
}

// likeBlocks reports whether a call goes by the same protocol as a block.
func (t *transaction) likeBlocks(q *call) bool {
	switch {
	case t.shared.dialect.ByProtocol == nil:
		return true
	case q.protocol == Prepared:
		return t.shared.arguments.Load() == argumentsSkipped
	case t.shared.arguments.Load() != argumentsSkipped && strings.Count(q.from.SQL, "?") > len(q.args):
		return false // older drivers take any question mark for a placeholder, and then prepare
	default:
		return len(q.args) > 0 || t.shared.arguments.Load() == argumentsTaken
	}
}

// protocolMatters reports whether a block could answer a call otherwise than
// the database would, given its columns. They are nil until it has been sent once.
func (t *transaction) protocolMatters(q *call, header *rowset.Header) bool {
	return !t.likeBlocks(q) && (header != nil && slices.ContainsFunc(header.Types, t.shared.byProtocol) ||
		slices.ContainsFunc(q.args, func(arg driver.NamedValue) bool {
			switch arg.Value.(type) {
			case []byte, float64: // as text, they are binary and decimal
				return true
			default:
				return false
			}
		}))
}

// unlessRounded returns an answer, which may be nil, unless the call's protocol would give another.
func (t *transaction) unlessRounded(q *call, answer *readahead.Answer) *readahead.Answer {
	if answer == nil || !t.protocolMatters(q, answer.Header()) {
		return answer
	}
	answer.Close()
	q.untouched = true
	return nil
}

// namesHoldArguments reports a statement whose columns the server names after its arguments' values.
func (t *transaction) namesHoldArguments(st *statement) bool {
	return st.ParamInName && t.shared.arguments.Load() == argumentsTaken
}
