package unit

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync/atomic"
	"time"
)

// maxHookWait is how long a call waits for a hook that runs in its unit. It
// may be another goroutine's, or the hook's own with the wrong context, which
// would wait for ever.
const maxHookWait = 10 * time.Second

var errInHook = errors.New("a hook is still running; inside one, use the context that it was given")

// A Hook is called at a point in an instance's life.
type Hook func(context.Context, *Instance) error

// A runningHook marks the context of a hook, which runs inside the driver.
type runningHook struct {
	unit *Unit
	over atomic.Bool
	done chan struct{}
}

type hookKey struct{}

// hookOf returns the unit whose hook is running with ctx, or nil.
func hookOf(ctx context.Context) *Unit {
	if hook, _ := ctx.Value(hookKey{}).(*runningHook); hook != nil && !hook.over.Load() {
		return hook.unit
	}
	return nil
}

func (u *Unit) runHook(ctx context.Context, hook Hook, in *Instance) (err error) {
	if hook == nil {
		return nil
	}
	running := &runningHook{unit: u, done: make(chan struct{})}
	if u.hook.CompareAndSwap(nil, running) {
		defer u.hook.Store(nil)
	}
	defer func() {
		running.over.Store(true)
		close(running.done)
		// A panic through database/sql would keep its locks, and the connection.
		if p := recover(); p != nil {
			err = fmt.Errorf("a hook panicked: %v\n%s", p, debug.Stack())
			u.spoilt = err
		}
	}()
	return hook(context.WithValue(ctx, hookKey{}, running), in)
}

func (u *Unit) awaitHook(ctx context.Context) error {
	running := u.hook.Load()
	if running == nil {
		return nil
	}
	select {
	case <-running.done:
		return nil
	case <-ctx.Done():
		return fmt.Errorf("%w: %w", errInHook, ctx.Err())
	case <-time.After(maxHookWait):
		return errInHook
	}
}
