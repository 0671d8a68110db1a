// Package integration is the black-box suite. Its tests run each program on
// the bare driver and through cmp, on real databases, compare all that the
// program can see, and count the statements below the wrapper.
//
// CMPSQL_POSTGRES_DSN names a PostgreSQL server and a superuser on it. Each
// test makes a database of its own there and drops it. Without the variable
// the PostgreSQL tests are skipped, or fail if CI is set.
package integration
