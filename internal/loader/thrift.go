package loader

import (
	"database/sql"

	"github.com/cmpsql/cmpsql/internal/readahead"
)

// patientTransactions is so many that only a program that is hot sees its statement counts change.
const patientTransactions = 100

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
		case r.mapped && !r.looping():
			thrift.NoteTransaction(r.statement, false, repaid)
		}
	}
}
