package sqltext

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestMySQLReads(t *testing.T) {
	for text, read := range map[string]bool{
		"SELECT `into` FROM t WHERE a = ? # FOR UPDATE": true,
		`SELECT 'a\\', "it's" -- FOR UPDATE`:            true,
		"SELECT 1e5, 0x1f, 2fa FROM t /* /* */":         true,
		"SELECT t.e2x, t1.e2x, 1.e0, 1.5, .5 FROM t":    true,
		"SELECT substring(a FROM value FOR 2) FROM t":   true,

		"SELECT 1.e0lock in share mode":     false,
		"SELECT 1 FROM s.12":                false,
		"SELECT 1 FROM t [order], s.u":      false,
		"SELECT PREVIOUS VALUE FOR s":       false,
		"SELECT s.lower(1)":                 false,
		"SELECT `bin_to_uuid`(1)":           false,
		"SELECT 1 --1 FOR UPDATE":           false,
		"SELECT 1 # x\r\nFOR UPDATE":        false,
		"SELECT 1 /*! FOR UPDATE */":        false,
		"SELECT 1 /*M! INTO @a */":          false,
		"SELECT /*+ SET_VAR(a = 1) */ 1":    false,
		`SELECT 'a\' FOR UPDATE -- '`:       false,
		`SELECT "a\" FOR UPDATE -- "`:       false,
		"SELECT 1.0into outfile 'f'":        false,
		"SELECT 1e0into outfile 'f'":        false,
		`SELECT \Ninto outfile 'f'`:         false,
		"SELECT @a := 1":                    false,
		"SELECT 1 LOCK IN SHARE MODE":       false,
		"SELECT 1 /* /* */ FOR UPDATE # */": false,
	} {
		assert.Equal(t, read, Analyze(MySQL, text).Read, text)
	}
}

func TestOffsetMayBeAColumn(t *testing.T) {
	assert.False(t, Analyze(MySQL, "SELECT a FROM t WHERE b = ? ORDER BY offset").Limited)
	assert.True(t, Analyze(MySQL, "SELECT a FROM t WHERE b = ? ORDER BY a OFFSET 1 ROWS").Limited)
}

func TestMayCommit(t *testing.T) {
	for text, may := range map[string]bool{
		"UPDATE t SET a = ';'; SELECT 1;": false, "CREATE TEMPORARY TABLE t (a int)": false, "SET @a = 1": false,
		"BEGIN": true, "SELECT 1; DROP TABLE t": true, "SET autocommit = 1": true, "LOCK TABLES t READ": true,
		"CALL p()": true, "/*! COMMIT */": true, "SET STATEMENT a = 1 FOR DROP TABLE t": true,
	} {
		assert.Equal(t, may, MayCommit(MySQL, text), text)
	}
}

func TestChangesReading(t *testing.T) {
	for text, changes := range map[string]bool{
		"SET @a = 1": false, "SET SESSION TRANSACTION READ ONLY": false, "DROP TABLE t; CALL p()": false,
		"USE d": true, "DO 0; USE d": true, "SET NAMES latin1": true, "SET @@sql_mode = ''": true, "SET @a = 1, sql_mode = ''": true,
		"SET @a = concat('a', 'b')": false, `UPDATE t SET a = 'it\'s; ok'`: false, "SET STATEMENT a = 1 FOR SELECT 1": false,
		"BEGIN; UPDATE t SET a = 1": false, "BEGIN NOT ATOMIC SET NAMES latin1; END": true, `SELECT '\''; USE d`: true,
		"EXECUTE s": true, "/*!40101 SET NAMES latin1 */": true,
	} {
		assert.Equal(t, changes, ChangesReading(text), text)
	}
}

func TestSpread(t *testing.T) {
	args := []string{"a", "b"}
	assert.Equal(t, []string{"b", "a", "b"}, Spread("SELECT ? /*2*/, '?', ? /*1*/, ? /*2*/", args))
	for _, text := range []string{"SELECT ?, ?", "SELECT ? /*1*/", "SELECT ? /*3*/, ? /*1*/", "SELECT ? /*2*/, ?"} {
		assert.Equal(t, args, Spread(text, args), text)
	}
}
