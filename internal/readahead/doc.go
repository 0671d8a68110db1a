// Package readahead decides what to load before it is asked for. It does no
// I/O and reads no SQL.
//
// A transaction's [Cache] has two parts. The list cache keeps the values of
// recent results, in order. The preload cache keeps answers, by statement
// and arguments. When the arguments of a repeated statement, a lookup, are
// seen to follow columns of a list, that is a pattern, and the [Statement]
// remembers it for later transactions.
//
//	list     3  1  4  1  5  9  2  6  5  3  5  8
//	lookups  ▲  ▲  ▲
//	               └─ window ─────┘   loaded by one Block
//
// Lists and patterns are only hints: a wrong one costs work, and cannot give
// a wrong row. What decides whether an answer may be served is in fresh.go.
//
// A mapping steers the same cache by declaration. Its lists carry listings,
// its window is a fixed page, and its blocks hold each [Fact] by index, key
// and column, so that one row answers several statements; see [Cache.Recall].
//
// A [List] is filled with each result that goes to the program. For each
// lookup the caller tries [Cache.Get], then [Cache.Plan], and otherwise sends
// the statement. It calls [Cache.Drop] before anything but a pure read.
package readahead
