// Package differential tests the guarantees with generated schemas, data and
// programs. Each program runs through the wrapper, and then on the bare driver,
// which is the oracle. The package has only tests; see docs/differential.md.
package differential
