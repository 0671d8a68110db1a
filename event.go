package cmpsql

import (
	"context"
	"time"

	"github.com/cmpsql/cmpsql/internal/stats"
)

// An EventKind is what an [Event] reports. Later releases may add more.
type EventKind string

const (
	// EventList is a result of two rows or more, whose keys a loop may follow.
	EventList EventKind = "list"
	// EventBlock is a block that has been loaded, or that has failed if it has a Reason.
	EventBlock EventKind = "block"
	// EventHit is a statement that was answered from memory.
	EventHit EventKind = "hit"
	// EventInvalidation is a block that lost Rows unused before its transaction or scope ended.
	EventInvalidation EventKind = "invalidation"
	// EventFallback is a statement of a loop that went to the database, from its fifth run
	// on. With [ReasonNoList] it comes later, as the loop may yet be learned.
	EventFallback EventKind = "fallback"
	// EventDifference is an answer that [ModeVerify] found to be unlike the database's.
	EventDifference EventKind = "difference"
)

var eventKinds = [...]EventKind{
	stats.ListEvent: EventList, stats.BlockEvent: EventBlock, stats.HitEvent: EventHit,
	stats.InvalidationEvent: EventInvalidation, stats.FallbackEvent: EventFallback, stats.DifferenceEvent: EventDifference,
}

// An Event is something that the driver has just done. Like [Stats], it holds no value.
type Event struct {
	Kind EventKind
	// SQL, List, File and Line are as in [Pattern]. A list has only its SQL.
	SQL, List string
	File      string
	Line      int
	// Keys is how many a block was for.
	Keys int
	// Rows is how many were listed, loaded, served or lost.
	Rows int
	// Duration is how long a block took.
	Duration time.Duration
	// Reason is set for a fallback or a failed block.
	Reason Reason
	// Detail says what a difference is in: "columns", "rows", "order" or "error".
	Detail string
}

// WithEvents has hook called for each event, with the statement's context. It
// runs while the connection is in use and on any goroutine, so it must be
// quick and must not use the database. Each use adds a hook.
func WithEvents(hook func(context.Context, Event)) Option {
	return func(s *settings) {
		if hook != nil {
			s.listeners = append(s.listeners, func(ctx context.Context, e stats.Event) { hook(ctx, eventOf(e)) })
		}
	}
}

func eventOf(e stats.Event) Event {
	return Event{
		Kind: eventKinds[e.Kind], SQL: e.SQL, List: e.List, File: e.Caller.File, Line: e.Caller.Line,
		Keys: e.Keys, Rows: e.Rows, Duration: e.Duration, Reason: reasons[e.Reason], Detail: e.Detail,
	}
}
