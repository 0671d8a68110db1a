package cmpsql

import (
	"cmp"
	"context"
	"log/slog"
	"strconv"
	"time"

	"github.com/cmpsql/cmpsql/internal/stats"
)

// WithLogger logs each loop when it is first batched (Info), each that is not
// and why (Warn), each difference that [ModeVerify] finds (Error), and every
// other event (Debug). Its parameter is cmp_log, which takes the lowest level
// and writes to [slog.Default].
func WithLogger(logger *slog.Logger) Option {
	return func(s *settings) { s.logger, s.logLevel = logger, nil }
}

// listener returns what the settings have hear of events, or nil.
func (s settings) listener() stats.Listener {
	all := s.listeners
	if s.logger != nil || s.logLevel != nil {
		all = append(all, s.log)
	}
	if all == nil {
		return nil
	}
	return func(ctx context.Context, e stats.Event) {
		for _, listen := range all {
			listen(ctx, e)
		}
	}
}

func (s settings) log(ctx context.Context, e stats.Event) {
	level, message := slog.LevelDebug, ""
	switch {
	case e.Kind == stats.DifferenceEvent:
		level, message = slog.LevelError, "answer differs"
	case e.News && e.Kind == stats.FallbackEvent:
		level, message = slog.LevelWarn, "loop not batched"
	case e.News && s.mode == ModeObserve:
		level, message = slog.LevelInfo, "loop would be batched"
	case e.News:
		level, message = slog.LevelInfo, "loop batched"
	}
	logger := s.logger
	if logger == nil {
		logger = slog.Default()
	}
	// The parameter's level counts in place of the logger's, or cmp_log=debug would show nothing.
	if s.logLevel != nil && level < *s.logLevel || s.logLevel == nil && !logger.Enabled(ctx, level) {
		return
	}
	event := eventOf(e)
	record := slog.NewRecord(time.Now(), level, "cmpsql: "+cmp.Or(message, string(event.Kind)), 0)
	record.AddAttrs(event.attrs()...)
	_ = logger.Handler().Handle(ctx, record) // as slog's own methods do
}

func (e Event) attrs() (attrs []slog.Attr) {
	add := func(present bool, attr slog.Attr) {
		if present {
			attrs = append(attrs, attr)
		}
	}
	add(e.File != "", slog.String("at", e.File+":"+strconv.Itoa(e.Line)))
	add(true, slog.String("sql", e.SQL))
	add(e.List != "", slog.String("list", e.List))
	add(e.Keys > 0, slog.Int("keys", e.Keys))
	add(e.Rows > 0, slog.Int("rows", e.Rows))
	add(e.Duration > 0, slog.Duration("took", e.Duration))
	add(e.Reason != "", slog.String("reason", string(e.Reason)))
	add(e.Reason != "", slog.String("advice", e.Reason.Advice()))
	add(e.Detail != "", slog.String("in", e.Detail))
	return attrs
}
