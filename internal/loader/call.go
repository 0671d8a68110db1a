package loader

import (
	"context"
	"database/sql/driver"
	"slices"
	"time"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/sqltext"
	"github.com/cmpsql/cmpsql/internal/stats"
	"github.com/cmpsql/cmpsql/internal/unit"
)

// A call is one query of the program's, and what may be done about it.
type call struct {
	*statement
	from     unit.Statement
	args     []driver.NamedValue
	protocol Protocol
	// bound has the arguments in the statement's order, then its literals, if they can be a key.
	bound []driver.NamedValue
	// learnable reports that it may be the lookup of a learned loop.
	learnable bool
	// untouched reports that it must be sent as it is.
	untouched bool

	// again reports that it has been here, and that the driver asked for it to be prepared.
	again bool
	// exempt reports that the program wants it sent.
	exempt bool

	// For statistics:
	why      stats.Reason // it has no answer, if that is known
	loaded   bool         // a block was loaded for it
	pattern  *stats.Pattern
	forecast readahead.Forecast
	check    *check

	// If it is about a mapped entity:
	settings   model.ReadAhead
	own        bool           // the settings are its own, and not inherited
	overridden bool           // by its context
	ask        *readahead.Ask // set for a load or a navigation
	recall     readahead.Recall
}

// skipped is what is kept of a call that the driver would not take unprepared. It comes again next.
type skipped struct {
	statement *statement
	forecast  readahead.Forecast
	check     *check
}

func (t *transaction) startCall(ctx context.Context, q *call, from unit.Statement, p Protocol) error {
	t.args.At = now()
	*q = call{statement: t.recent.statement(t.shared, from.SQL), from: from, args: from.Args, protocol: p}
	if q.again = t.skipped.statement == q.statement && p == Prepared; q.again {
		q.forecast, q.check = t.skipped.forecast, t.skipped.check
	}
	t.skipped, q.exempt = skipped{}, q.statement.exempt || ctx.Value(directKey{}) != nil
	if err := q.takeSettings(model.OverrideOf(ctx), t.shared.limits.Mapped); err != nil {
		return err
	}
	none := q.settings.Strategy == model.None
	lookup := q.shape != nil && q.shape.Lookup != nil
	// Under none, an entity still loads its eager group.
	q.untouched = t.stopped || t.shared.off || from.Direct || q.exempt || q.mustSend.Load() || p == Outdated ||
		none && (q.own || !lookup || q.shape.Lookup.Index.Role != nil)
	learnable := q.rewritable && t.shared.limits.MaxLists > 0 && !none
	if q.untouched || !learnable && !lookup {
		return nil
	}
	if q.again || t.protocolMatters(q, q.direct.Load()) {
		q.untouched, q.learnable = true, learnable
		return nil
	}
	t.bind(ctx, q, learnable, lookup)
	return nil
}

// bind makes a call's arguments the key of the lookup in hand, if they can be one and that could help.
func (t *transaction) bind(ctx context.Context, q *call, learnable, lookup bool) {
	if why := t.cache.Barren(); why != 0 && !lookup && t.shared.mode != Observe {
		q.learnable, q.why = true, why
		return
	}
	bound, ok := q.Bind(q.args)
	for _, l := range q.Literals {
		bound = append(slices.Clip(bound), driver.NamedValue{Value: l.Value})
	}
	// In a scope, each statement has its own "now".
	if ok && t.args.Set(bound) && (t.scope == nil || t.shared.dialect.Clock == nil || !t.args.HasText(sqltext.SaysNow)) {
		q.bound, q.learnable = bound, learnable
		t.args.Bound, t.args.Loose = q.NumArgs, !q.ByArguments
		if lookup && t.ask.SetKey(&t.args, q.shape.Lookup.Args) {
			q.ask = &t.ask
			t.prepareAsk(ctx, q.shape.Lookup)
			t.ask.Statement, t.ask.Kept = q.learned, q.from.Own
		}
	}
}

// plainCall returns a call of a statement with no override.
func (s *Shared) plainCall(st *statement) *call {
	q := &call{statement: st}
	_ = q.takeSettings(nil, s.limits.Mapped) // only an override can be wrong
	return q
}

// takeSettings lays an override, which may be nil, over the statement's settings.
func (q *call) takeSettings(override *model.Override, connector model.ReadAhead) (err error) {
	if q.shape == nil || q.shape.Entity() == nil {
		if override != nil && override.None {
			q.settings.Strategy, q.own = model.None, true
		}
		return nil
	}
	if q.settings, q.own = q.shape.Settings(); override != nil {
		q.settings, err = override.Apply(q.shape.Entity(), q.settings)
		q.own, q.overridden = true, true
	}
	q.settings = q.settings.Or(connector)
	return err
}

// listings returns the mapped keys in a result whose columns have the given names.
func (q *call) listings(names []string) []model.Listing {
	if q.shape == nil {
		return nil
	}
	return q.shape.Listings(names, q.settings)
}

// newList returns the list for the call's result, with what the mapping says of it.
func (q *call) newList(cache *readahead.Cache, started time.Time, names func() []string) *readahead.List {
	if q.forecast.Source != nil {
		return cache.PooledList(q.learned)
	}
	list := cache.NewList(q.learned, started)
	if q.shape != nil {
		list.Declare(q.listings(names()))
	}
	if q.settings.Strategy == model.None {
		list.Mute()
	}
	return list
}

// recall returns the answer if it is in memory.
func (t *transaction) recall(ctx context.Context, q *call) *readahead.Answer {
	if q.bound == nil || t.shared.mode == Observe {
		return nil
	}
	t.keepAlive(ctx)
	if q.ask != nil && t.cache.Knows(q.ask) && t.resolve(ctx, q) {
		var answer *readahead.Answer
		if answer, q.recall = t.cache.Recall(q.ask); answer != nil {
			t.cache.Spend(q.learned, &t.args)
			return t.unlessRounded(q, answer)
		}
	}
	if q.learnable {
		return t.unlessRounded(q, t.cache.Get(q.learned, &t.args))
	}
	return nil
}

// load answers with a statement of our own, or returns nil. A declaration
// comes before learning. Learning comes before loading one row alone, as the
// keys may come from a result that the mapping knows nothing of.
func (t *transaction) load(ctx context.Context, q *call) *readahead.Answer {
	if t.shared.mode == Observe {
		t.observe(q)
		return nil
	}
	var at readahead.Place
	loadable := q.ask != nil && q.recall == readahead.Missing
	if loadable {
		at = t.cache.Locate(q.ask)
	}
	declared := loadable && (at.Listed || q.own && q.settings.Strategy == model.OnFind)
	if declared {
		if answer := t.loadWindow(ctx, q, at); answer != nil || !t.declined[q.statement] && !t.cache.Stalled(q.ask) {
			return answer
		}
	}
	if q.learnable && q.bound != nil && !t.stopped {
		if answer := t.readAhead(ctx, q); answer != nil {
			return answer
		}
	}
	switch {
	case loadable && !declared:
		return t.loadWindow(ctx, q, at)
	case q.shape != nil && q.shape.Finder != nil && q.settings.Strategy == model.OnFind:
		return t.find(ctx, q)
	default:
		return nil
	}
}

// apart returns the entity whose lists the call has used up, or nil.
func (q *call) apart() *model.Entity {
	if q.recall != readahead.Barred {
		return nil
	}
	return q.ask.Index.Owner
}
