package sqltext

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestMask(t *testing.T) {
	for _, test := range []struct {
		syntax     Syntax
		text, want string
	}{
		{Postgres, "SELECT a1, \"b\" -- secret\n\tFROM t WHERE c = $1 AND d IN (7, 'secret')", `SELECT a1, "b" FROM t WHERE c = $1 AND d IN (?, ?)`},
		{Postgres, "SELECT 1.5e3, 0x5ec, $a$secret$a$, E'secret' /* secret */", "SELECT ?, ?, ?, ?"},
		{Postgres, "SELECT 'unfinished secret", "SELECT …"},
		{SQLite, "SELECT x'5ec2e7', ?1", "SELECT x?, ?1"},
		{MySQL, `SELECT "secret", 0x5ec, 'it\'s secret'`, "SELECT ?, ?, …"},
	} {
		assert.Equal(t, test.want, Mask(test.syntax, test.text))
	}
	long := Mask(Postgres, "SELECT "+strings.Repeat("'a', ", 10_000)+"1 FROM t")
	assert.Less(t, len(long), maxMasked+10)
	assert.True(t, strings.HasSuffix(long, "? FROM t"))
}
