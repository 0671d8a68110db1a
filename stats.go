package cmpsql

import (
	"database/sql"
	"errors"

	"github.com/cmpsql/cmpsql/internal/stats"
)

// Stats is what a database's driver has done since it was opened. It holds no
// argument and no row, and its SQL has ? in place of each literal.
type Stats struct {
	// Mode is the connector's. With [ModeObserve], hits and blocks are estimates.
	Mode Mode `json:"mode"`
	// Counters are the totals.
	Counters
	// Patterns are the 500 that ran most recently, in the order of their lists and then their SQL.
	Patterns []Pattern `json:"patterns"`
}

// Counters count statements and rows.
type Counters struct {
	// Statements are those that the program ran. For a pattern, they are its lookups.
	Statements int64 `json:"statements"`
	// Sent are those that reached the database, with blocks and without Overhead.
	Sent int64 `json:"sent"`
	// Hits are the statements that were answered from memory.
	Hits int64 `json:"hits"`
	// Blocks are the statements that loaded rows ahead. Each took the place of one of the program's.
	Blocks int64 `json:"blocks"`
	// FailedBlocks were sent for nothing: the database refused them, or their rows did not fit.
	FailedBlocks int64 `json:"failedBlocks"`
	// Overhead are the driver's savepoints and catalog queries. Only the totals have them.
	Overhead int64 `json:"overhead"`
	// RowsLoaded are the rows that blocks brought.
	RowsLoaded int64 `json:"rowsLoaded"`
	// RowsUnused are those of them that were dropped and never asked for.
	RowsUnused int64 `json:"rowsUnused"`
	// Invalidations are the blocks that lost unused rows to a write, an error, their age or the memory bound.
	Invalidations int64 `json:"invalidations"`
	// Unbatched are the statements of loops that went to the database one by one. A loop is five runs or more.
	Unbatched int64 `json:"unbatched"`
	// Differences are the answers that [ModeVerify] found to be unlike the database's.
	Differences int64 `json:"differences"`
}

// Saved returns how many statements did not have to be sent. In [ModeObserve]
// and [ModeVerify] they were sent all the same.
func (c Counters) Saved() int64 { return c.Hits - c.FailedBlocks }

// A Pattern is a statement that is run in a loop, or that has had a block.
type Pattern struct {
	// SQL is the statement.
	SQL string `json:"sql"`
	// List is the statement whose result gave its keys, or "" if none is known.
	List string `json:"list"`
	// File and Line are where the program was first seen to run it.
	File string `json:"file"`
	Line int    `json:"line"`
	Counters
	// Reason says why it last went unbatched, or is "".
	Reason Reason `json:"reason"`
}

// StatsOf returns the statistics of a database that was opened with the cmp
// driver, [Open] or [Wrap]. It fails if another wrapper is on top of cmp.
func StatsOf(db *sql.DB) (Stats, error) {
	var c *connector
	if db != nil {
		d, _ := db.Driver().(cmpDriver)
		c = d.connector
	}
	if c == nil || c.shared == nil {
		return Stats{}, errors.New(`cmpsql: the database was not opened through the "cmp" driver`)
	}
	registry := c.shared.Stats()
	s := Stats{Mode: c.mode, Counters: countersOf(&registry.Totals), Patterns: []Pattern{}}
	for _, p := range registry.Patterns() {
		s.Patterns = append(s.Patterns, Pattern{
			SQL: p.SQL, List: p.List, File: p.Caller.File, Line: p.Caller.Line,
			Counters: countersOf(&p.Counts), Reason: reasons[p.Reason()],
		})
	}
	return s, nil
}

func countersOf(c *stats.Counts) Counters {
	return Counters{
		Statements: c.Of(stats.Statements), Sent: c.Of(stats.Sent), Hits: c.Of(stats.Hits),
		Blocks: c.Of(stats.Blocks), FailedBlocks: c.Of(stats.FailedBlocks), Overhead: c.Of(stats.Overhead),
		RowsLoaded: c.Of(stats.RowsLoaded), RowsUnused: c.Of(stats.RowsUnused),
		Invalidations: c.Of(stats.Invalidations), Unbatched: c.Of(stats.Unbatched),
		Differences: c.Of(stats.Differences),
	}
}
