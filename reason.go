package cmpsql

import "github.com/cmpsql/cmpsql/internal/stats"

// A Reason says why a repeated statement was not batched. Later releases may add more.
type Reason string

const (
	// ReasonNoTransaction means that it ran with no transaction or scope.
	ReasonNoTransaction Reason = "no-transaction"
	// ReasonWrite means that something between its runs was not a pure read.
	ReasonWrite Reason = "write"
	// ReasonLocking means that it has a locking clause.
	ReasonLocking Reason = "locking-read"
	// ReasonVolatile means that it is not known to be a pure read.
	ReasonVolatile Reason = "volatile"
	// ReasonNoList means that its keys were in no earlier result.
	ReasonNoList Reason = "no-list"
	// ReasonMemory means that its rows did not fit in the memory bound.
	ReasonMemory Reason = "memory"
	// ReasonReread means that it read rows a second time, below snapshot isolation.
	ReasonReread Reason = "reread"
	// ReasonUnused means that its blocks did not pay.
	ReasonUnused Reason = "unused"
	// ReasonFailed means that the database refused its block.
	ReasonFailed Reason = "failed"
	// ReasonDeadline means that its deadline was too near.
	ReasonDeadline Reason = "deadline"
	// ReasonIsolation means that the isolation level does not allow reading ahead.
	ReasonIsolation Reason = "isolation"
	// ReasonOff means that the real driver is not known, or a setting turns read-ahead off.
	ReasonOff Reason = "off"
	// ReasonUnsupported means that no block could be written for it.
	ReasonUnsupported Reason = "unsupported"
)

var reasons = map[stats.Reason]Reason{
	stats.NoTransaction: ReasonNoTransaction,
	stats.Write:         ReasonWrite,
	stats.Locking:       ReasonLocking,
	stats.Volatile:      ReasonVolatile,
	stats.NoList:        ReasonNoList,
	stats.Memory:        ReasonMemory,
	stats.Reread:        ReasonReread,
	stats.Unused:        ReasonUnused,
	stats.Failed:        ReasonFailed,
	stats.Deadline:      ReasonDeadline,
	stats.Isolation:     ReasonIsolation,
	stats.Off:           ReasonOff,
	stats.Unsupported:   ReasonUnsupported,
}

var advice = map[Reason]string{
	ReasonNoTransaction: "It runs with no transaction or scope, so put the list and the loop in one *sql.Tx, or pass both a context from cmpsql.WithScope or cmpsql.Middleware.",
	ReasonWrite:         "A write, a lock or an error between its runs drops what was read ahead, so read in one loop and write in a second.",
	ReasonLocking:       "It locks rows, which reading ahead must not do, so lock them all with one statement and then read them without the clause.",
	ReasonVolatile:      "It uses a function, variable or table that may vary or act, so pass that value as an argument or read it before the loop.",
	ReasonNoList:        "Its keys come from no earlier result in the transaction or scope, so select them there first and pass them on unchanged.",
	ReasonMemory:        "Its rows do not fit in the memory bound, so select smaller columns or raise cmp_max_memory.",
	ReasonReread:        "It reads rows again, which below snapshot isolation must reach the database, so keep the first answers or use REPEATABLE READ.",
	ReasonUnused:        "Its blocks went unused or were slower than the lookups, so list only the rows that the loop needs, and index its key.",
	ReasonFailed:        "The database refused its block, so look in the server's log for the cause, often an error in a row that the loop skips.",
	ReasonDeadline:      "Too little time is left for a block, so give the context a later deadline.",
	ReasonIsolation:     "The isolation level or a session setting rules reading ahead out, so use REPEATABLE READ, or leave cmp_consistency and cmp_max_age at their defaults.",
	ReasonOff:           "Its driver is not known or read-ahead is turned off, so set cmp_dialect, or check cmp_strategy, cmp_list_cache_max and the mapping.",
	ReasonUnsupported:   "Its form, or the type of an argument or column, cannot be loaded in a block, so see the limits of its driver in docs/drivers.md.",
}

// Advice returns the reason and its remedy, in one sentence. It is "" for no reason.
func (r Reason) Advice() string { return advice[r] }
