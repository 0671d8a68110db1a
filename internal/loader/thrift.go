package loader

import (
	"database/sql"
	"slices"
	"time"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/readahead"
)

func defaultThrift(d *dialect.Dialect, mapped bool) readahead.Thrift {
	t := readahead.Thrift{
		Ample: d.AmpleList,
		// About what the caches and a block take on loopback.
		Quick: 600 * time.Microsecond,
		// So many that only a hot program sees its statement counts change.
		Patience: 100,
	}
	if mapped {
		t.Ample, t.Quick = max(t.Ample, d.Mapped.AmpleList), max(t.Quick, d.Mapped.BlockTime)
	}
	return t
}

// SetThrift says when statements are slight, from the next transaction on.
func (s *Shared) SetThrift(t readahead.Thrift) { s.thrift.Store(&t) }

// SharedOf returns the state behind a database that was opened through the driver, or nil.
func SharedOf(db *sql.DB) *Shared {
	if db == nil {
		return nil
	}
	if d, ok := db.Driver().(interface{ Shared() *Shared }); ok {
		return d.Shared()
	}
	return nil
}

// noteGain follows a *sql.Tx that had a cache. It lets each statement learn whether that was worth it.
func (t *transaction) noteGain() {
	thrift := t.shared.thrift.Load()
	if thrift.Ample == 0 || t.outer != nil {
		return
	}
	repaid := thrift.Repaid(t.blocks, t.hits)
	for i := range t.runs.used {
		switch r := &t.runs.slots[i]; {
		case r.served > 0:
			if thrift.NoteTransaction(r.statement, true, repaid); r.source != nil && r.source != r.statement {
				thrift.NoteTransaction(r.source, false, repaid)
			}
		case r.shape != nil:
			thrift.NoteTransaction(r.statement, false, repaid)
		}
	}
}

// noteQuietGain follows one that stayed quiet. Lookups that are each slight may repay a block that they share.
func (s *Session) noteQuietGain() {
	var (
		thrift, runs = s.quiet.notes.Thrift, s.txRuns.slots[:s.txRuns.used]
		blocks       = make([]*model.Index, 0, maxRuns)
		lookups      int
	)
	for i := range runs {
		if r := &runs[i]; r.shape != nil && r.shape.Lookup != nil {
			if lookups += r.sent; !slices.Contains(blocks, r.shape.Lookup.Index) {
				blocks = append(blocks, r.shape.Lookup.Index)
			}
		}
	}
	if thrift.Repaid(len(blocks), lookups-len(blocks)) {
		for i := range runs {
			thrift.NoteTransaction(runs[i].statement, false, true)
		}
	}
}
