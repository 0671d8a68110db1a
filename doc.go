// Package cmpsql is a database/sql driver, registered as "cmp", that wraps a
// real driver and removes N+1 queries from programs that do not change.
//
// A program lists some rows in a transaction, then runs one query for each.
// The driver notices that the queries' arguments follow the list, loads the
// next rows as one block, and answers the queries from memory:
//
//	import _ "github.com/cmpsql/cmpsql"
//
//	db, err := sql.Open("cmp", "postgres://app@localhost/shop")
//
// # Data source names
//
// A PostgreSQL URL or a "host=… dbname=…" string goes to lib/pq, which needs
// no import. NAME:dsn goes to the driver that is registered as NAME:
//
//	sql.Open("cmp", "pgx:postgres://app@localhost/shop")
//	sql.Open("cmp", "sqlite:shop.db?cmp_page_size=200")
//
// Parameters that start with cmp_ are removed before the real driver sees
// them. Each matches an [Option], which is for use with [Open] or [Wrap].
//
// # Mappings
//
// Learning can only batch what the program asks for. With a mapping from
// package [github.com/cmpsql/cmpsql/loadgroups], the driver also loads
// columns and related rows with their list, and answers different statements
// from one loaded row. See [WithMapping]. Package
// [github.com/cmpsql/cmpsql/entity] builds on that, for programs that
// would rather not write the SQL.
//
// # Same answers
//
// Only pure reads in a [database/sql.Tx] or a scope ([WithScope], [Middleware])
// are loaded ahead, and any other statement or error drops what was loaded.
// Under snapshot isolation the answers are those of the real driver. Under READ
// COMMITTED, PostgreSQL's default, and in a scope, an answer may be up to
// [WithMaxAge] old, so two answers may come from different moments;
// [WithConsistency] can rule that out.
//
// Read-ahead works on PostgreSQL through lib/pq and pgx, on MySQL and MariaDB
// through go-sql-driver/mysql, and on SQLite through modernc.org/sqlite and
// mattn/go-sqlite3. With any other driver, sqlmock included, nothing is
// learned, and only mapped entities are read ahead.
//
// # Seeing it work
//
// [StatsOf] and [WithLogger] show which loops were found, what was saved, and
// why the others were not batched. [ModeObserve] changes no statement.
package cmpsql
