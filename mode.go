package cmpsql

import (
	"context"

	"github.com/cmpsql/cmpsql/internal/loader"
)

// A Mode says what the driver does with the loops that it finds.
type Mode string

const (
	// ModeOn reads ahead. It is the default.
	ModeOn Mode = "on"
	// ModeObserve sends every statement untouched, and none of its own. Its
	// [Stats] are an estimate of what ModeOn would have saved.
	ModeObserve Mode = "observe"
	// ModeVerify reads ahead, but also sends each statement that it could have
	// answered. The program gets the database's answer, and any difference is
	// counted and reported. It is for tests.
	ModeVerify Mode = "verify"
)

var modes = map[Mode]loader.Mode{ModeOn: loader.On, ModeObserve: loader.Observe, ModeVerify: loader.Verify}

// WithMode sets what the driver does with loops. Its parameter is cmp_mode.
func WithMode(m Mode) Option { return func(s *settings) { s.mode = m } }

// Direct returns a context whose queries go to the database as they are, and
// are not reported as unbatched. The comment /* cmp:direct */ does the same
// for one statement.
func Direct(ctx context.Context) context.Context { return loader.Direct(ctx) }
