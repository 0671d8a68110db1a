// Package loadgroups declares how a program's tables are loaded: which
// columns go together, which rows are related, and when to read ahead.
//
// The program goes on making ordinary database/sql calls. Given a [Mapping],
// the cmp driver recognises three kinds of query in a transaction:
//
//	finder      SELECT id FROM gangster WHERE badness > $1   lists keys
//	load        SELECT name FROM gangster WHERE id = $1      asks for fields by key
//	navigation  SELECT id FROM job WHERE gangster = $1       follows a relationship
//
// It loads whole groups of fields for a window of each finder's keys, or with
// the finder itself, and answers loads and navigations from memory. A mapping
// changes how many statements are sent, never what they return.
//
// Declare a [Spec] and pass it to [New], or read JBossCMP's XML with package
// [github.com/cmpsql/cmpsql/loadgroups/descriptor].
//
// # Names
//
// Tables and columns are named as in SQL: name is whatever the database takes
// that word for, "Name" in quotes is exact, and a table may have a schema.
// All other names are the mapping's own, and their case matters.
package loadgroups
