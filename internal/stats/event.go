package stats

import (
	"context"
	"time"
)

// A Reason says why a repeated statement went to the database.
type Reason uint8

// The reasons. Package cmpsql describes them.
const (
	NoTransaction Reason = iota + 1
	Write
	Locking
	Volatile
	NoList
	Memory
	Reread
	Unused
	Failed
	Deadline
	Isolation
	Off
	Unsupported
)

// A Kind is what an [Event] reports.
type Kind uint8

// The kinds. Package cmpsql describes them.
const (
	ListEvent Kind = iota
	BlockEvent
	HitEvent
	InvalidationEvent
	FallbackEvent
	DifferenceEvent
)

// An Event is something that has just happened.
type Event struct {
	Kind Kind
	ID
	Caller     Caller
	Keys, Rows int
	Duration   time.Duration
	Reason     Reason
	Detail     string
	// News reports a pattern's first block, or a fallback for a new reason.
	News bool
}

// A Listener hears of events.
type Listener func(context.Context, Event)
