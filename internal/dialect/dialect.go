// Package dialect holds what differs between databases: the block
// statements, the catalog queries and the error guard. It only writes SQL;
// package loader runs it.
package dialect

import (
	"database/sql/driver"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// A Dialect describes one database.
type Dialect struct {
	// Syntax selects the lexical rules.
	Syntax sqltext.Syntax
	// Packages are the import paths of the drivers that speak this dialect.
	Packages []string
	// Portable reports that nothing is known of the database. It gets no
	// savepoint, catalog query or learned block.
	Portable bool
	// Mapped is what it needs for mapped entities.
	Mapped Mapped

	// OneResultAtATime reports that open rows keep the connection busy.
	OneResultAtATime bool
	// PreparesEachRun reports drivers that run an unprepared query by preparing it, which takes much of a lookup's time.
	PreparesEachRun bool
	// EndsIdleTransactions reports a server that may time out an idle transaction.
	EndsIdleTransactions bool
	// TypesVaryByRow reports that column types depend on the current row.
	TypesVaryByRow bool
	// ErrorMayRollBack reports that an error can end the transaction, leaving
	// later statements to commit one by one. [Begin] then succeeds, or, where
	// BeginCommits, a savepoint cannot be released.
	ErrorMayRollBack bool
	// Unguarded reports that a failed read leaves the transaction as it was,
	// or ends it. A savepoint would help with neither.
	Unguarded bool
	// BeginCommits reports that [Begin] commits an open transaction, and does not fail.
	BeginCommits bool
	// ChangesReading, if set, reports text after which a statement may not mean
	// what it does to the server that prepared it earlier.
	ChangesReading func(text string) bool
	// SetsFormats, if set, reports text after which a string in a statement may have another value.
	// Blocks stay prepared too, so they may then keep the old one, or a name its old table.
	SetsFormats func(text string) bool
	// LooksBack, if set, reports text that asks about the statement before it.
	LooksBack func(text string) bool
	// ByProtocol, if set, reports a column whose values depend on whether its
	// statement was prepared.
	ByProtocol func(rowset.ColumnType) bool
	// IsText, if set, reports a column whose values, where they come as bytes, are a text.
	IsText func(rowset.ColumnType) bool
	// Overwrites, if set, reports a column whose bytes the driver reads into the memory of earlier rows.
	Overwrites func(rowset.ColumnType) bool
	// MayBeErased, if set, reports a value that a temporary table may have put in place of another.
	MayBeErased func(driver.Value) bool

	// LocksWholeDatabase reports that there are no row locks.
	LocksWholeDatabase bool
	// ElseUncommitted reports that a transaction with no snapshot reads uncommitted rows.
	ElseUncommitted bool

	// Slowdown is how many times slower than its lookups a sound block can be.
	Slowdown int
	// LeastList is the shortest list whose lookups take longer than a block for them.
	LeastList int
	// AmpleList is the shortest for which that holds however quick they are.
	AmpleList int

	// SnapshotQuery returns a word if all of the transaction's reads see one snapshot.
	SnapshotQuery string
	// LevelQuery is for a database that cannot be asked that, and locks what
	// it reads at some levels. It returns the session's default level, with
	// " implicit" after it if autocommit is off, and a BIGINT UNSIGNED. It
	// returns no row if a setting of the session rules blocks out.
	LevelQuery string
	// CatalogQuery takes a JSON array of names. It returns a row for each
	// thing of such a name that is not plainly pure: the name, the
	// [sqltext.Uses] that reach the thing, and its definition as SQL, or
	// NULL if it is impure whatever that says. Where an account is shown only
	// some tables, each sound one has a row too: its name, 0, and "schema.table".
	CatalogQuery string
	// HomeQuery, if set, is CatalogQuery for the session's own schema, whose cost does not grow
	// with the others. It is enough for a statement that qualifies no table.
	HomeQuery string
	// ScreenQuery, if set, is much quicker to plan. It takes the same, and returns a word unless CatalogQuery would return nothing.
	ScreenQuery string
	// Impure reports names that are impure though the catalog does not say so.
	Impure func(sqltext.Name) bool
	// Clock has the pure names that read the time at which the transaction
	// began.
	Clock []string
	// IdentityQuery returns a text that is equal for sessions that would give the same answers.
	IdentityQuery string
	// TypeQuery takes a column's database type name and returns its spelling
	// in a cast. It is empty where no driver scans columns itself.
	TypeQuery string

	// LimitQuery sets the session up for a block. It takes a time limit in
	// milliseconds, or NULL, and returns the old settings for RestoreQuery.
	// They are empty where the database has no such settings.
	LimitQuery, RestoreQuery string
	// Timed is the other way to a time limit: it returns a block with its own.
	Timed func(query string, limit time.Duration) string
	// AlwaysLimit reports a block that needs LimitQuery even with no deadline.
	AlwaysLimit func(Lookup) bool

	// MaxKeys is the most keys that a block can hold, or 0 if the lookup
	// cannot be loaded in blocks.
	MaxKeys func(Lookup) int
	// Block returns a query whose rows are those of the lookup for each key,
	// in the order that it asks for, with the key's index as a last column.
	Block func(Block) (query string, args []driver.Value)
	// Shuffles, if set, reports a block that is likely to give a key's rows
	// in another order than the lookup, where that asks for none.
	Shuffles func(Lookup) bool
	// SameColumn reports whether a block would give the name inBlock to a
	// column that the lookup itself calls direct.
	SameColumn func(direct, inBlock string) bool
	// Alters, if set, reports a type whose values Block may change, unless they come straight from a table.
	Alters func(rowset.ColumnType) bool
	// SameType is set where a block's columns have other types than the
	// lookup's. It reports whether their values are the same all the same.
	SameType func(direct, inBlock rowset.ColumnType) bool
}

// The statements that guard a transaction from a failed block.
const (
	Savepoint = "SAVEPOINT cmp_guard"
	Release   = "RELEASE SAVEPOINT cmp_guard"
	Recover   = "ROLLBACK TO " + Savepoint
	Begin     = "BEGIN"
	Commit    = "COMMIT"
	Rollback  = "ROLLBACK"
	// Nothing keeps an Unguarded transaction from being idle.
	Nothing = "DO 0"
)

// A Lookup is a statement that is run for each key. [Rewritable] holds for it.
type Lookup struct {
	*sqltext.Statement
	// KeyArgs are the indexes of the arguments that change with the key.
	KeyArgs []int
	// Ordered reports that the order of its rows must be kept, which a join
	// to the keys does not do even for the ORDER BY of a view.
	Ordered bool
	// ArgsSize is about how many bytes its arguments take.
	ArgsSize int
}

// keysCompared reports whether a column can stand in for each key. Elsewhere,
// as in "$1 IS NULL OR id = $1" or "name LIKE $1", a planner needs to know
// the value, or it scans the table for each key.
func (l Lookup) keysCompared() bool {
	return !slices.ContainsFunc(l.Params, func(p sqltext.Param) bool {
		return !p.Compared && slices.Contains(l.KeyArgs, p.Arg)
	})
}

// A Block is a lookup and the keys to run it for.
type Block struct {
	Lookup
	// Args are the arguments of the lookup for the first key.
	Args []driver.Value
	// Keys hold a value for each of KeyArgs, for the keys after the first.
	Keys [][]driver.Value
	// Ints has all the keys, the first too, if each is one whole number.
	Ints []int64
	// MaxRows is more rows than can be kept. The block may stop there.
	MaxRows int64
}

func (b Block) size() int { return 1 + len(b.Keys) }

// arg returns an argument of the lookup for the given key.
func (b Block) arg(key, arg int) driver.Value {
	if i := slices.Index(b.KeyArgs, arg); i >= 0 && key > 0 {
		return b.Keys[key-1][i]
	}
	return b.Args[arg]
}

// keyTable names a table of keys and its columns: an index, then each of KeyArgs.
func (b Block) keyTable() string {
	table := `"cmp:k"("cmp:n"`
	for _, arg := range b.KeyArgs {
		table += `, "cmp:` + strconv.Itoa(arg) + `"`
	}
	return table + ")"
}

// Every name that a block adds starts so. It needs quotes, so a lookup is
// unlikely to hold it; one that does is not loaded in blocks.
const namePrefix = "cmp:"

// Rewritable reports whether a statement could be the lookup of a block.
func Rewritable(s *sqltext.Statement) bool { return s.Params != nil && !Captures(s) }

// IsOwnName reports a column name that shows one of a block's aliases.
func IsOwnName(name string) bool { return strings.Contains(name, namePrefix) }

// Captures reports a statement whose names could be taken for those that a block adds.
func Captures(s *sqltext.Statement) bool {
	return strings.Contains(s.Body, mysqlMark) ||
		slices.ContainsFunc(s.Names, func(n sqltext.Name) bool { return strings.HasPrefix(n.Text, namePrefix) })
}

// Known are the dialects of the databases that have their own.
var Known = []*Dialect{Postgres, SQLite, MySQL}

// ForPackage returns the dialect of the driver with the given import path,
// or nil if it is not known.
func ForPackage(path string) *Dialect {
	for _, d := range Known {
		if slices.Contains(d.Packages, path) {
			return d
		}
	}
	return nil
}
