package main

import (
	"io"
	"net"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The tests that need a database are in integration/.
func command(t *testing.T, line string) (code int, stdout, stderr string) {
	t.Helper()
	var out, errOut strings.Builder
	code = run(t.Context(), strings.Fields(line), &out, &errOut)
	return code, out.String(), errOut.String()
}

func TestReport(t *testing.T) {
	want, err := os.ReadFile("testdata/tree.txt")
	require.NoError(t, err)
	for _, line := range []string{"check -key Node=id testdata/tree", "check testdata/tree -key Node=id"} {
		code, stdout, stderr := command(t, line)
		assert.Equal(t, exitFine, code)
		assert.Equal(t, string(want), stdout)
		assert.Empty(t, stderr)
	}
}

func TestExitCodes(t *testing.T) {
	const dsn = "postgres://app:secret@%zz/shop" // malformed, so never dialled
	for _, c := range []struct {
		line string
		code int
		says string
	}{
		{"help", exitFine, "Exit status"},
		{"check -h", exitFine, "Exit status"},
		{"check testdata/tree", exitFine, `entity "Node" is left out`},
		{"check testdata/tree -key Node=id -dialect sqlite", exitFine, "WHERE id = ?1"},
		{"check testdata/tree -strict", exitMistakes, "-strict is set"},
		{"check testdata/tree -key Node=nope", exitMistakes, `Node has no cmp-field "nope"`},
		{"check testdata", exitMistakes, "ejb-jar.xml: file does not exist"},
		{"check testdata/tree.txt", exitMistakes, "is a file"},
		{"check testdata/tree " + dsn, exitMistakes, "the DSN is not valid"},
		{"check " + dsn + " testdata/tree", exitMistakes, "it comes before the DSN"},
		{"", exitUsage, "must be check"},
		{dsn, exitUsage, "must be check"},
		{"check", exitUsage, "DIR is missing"},
		{"check testdata/tree user=app password=secret", exitUsage, "too many arguments"},
		{"check testdata/tree -dsn " + dsn + " " + dsn, exitUsage, "given twice"},
		{"check testdata/tree -dialect sqlite " + dsn, exitUsage, "a DSN needs -dialect postgres"},
		{"check testdata/tree -dialect " + dsn, exitUsage, "-dialect must be"},
		{"check testdata/tree -timeout " + dsn, exitUsage, "-timeout must be"},
		{"check testdata/tree -key " + dsn, exitUsage, "-key must be"},
		{"check testdata/tree -dns=" + dsn, exitUsage, "not defined: -dns"},
	} {
		code, stdout, stderr := command(t, c.line)
		assert.Equal(t, c.code, code, c.line)
		assert.Contains(t, stdout+stderr, c.says)
		assert.NotContains(t, stdout+stderr, "secret")
	}
}

func TestSilentServerTimesOut(t *testing.T) {
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { require.NoError(t, listener.Close()) }()
	go func() {
		if conn, err := listener.Accept(); err == nil {
			_, _ = io.Copy(io.Discard, conn)
			_ = conn.Close()
		}
	}()
	code, _, stderr := command(t, "check testdata/tree -timeout 50ms postgres://app:secret@"+listener.Addr().String()+"/shop")
	assert.Equal(t, exitMistakes, code)
	assert.Equal(t, "cmpsql: the database took longer than 50ms; see -timeout\n", stderr)
}
