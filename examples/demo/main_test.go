package main

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func checkDemo(t *testing.T, args ...string) {
	t.Helper()
	var out strings.Builder
	require.NoError(t, run(t.Context(), &out, args))
	assert.Contains(t, out.String(), "Godfather")
	assert.Regexp(t, `8 gangsters +9 in .* 3 in .* 2 in `, out.String())
	assert.Regexp(t, `1,000 customers +1001 in .* \d in .* \d in `, out.String())
	assert.Regexp(t, `bare driver +9 +9 +9 +25 +25\n +cmp +9 +3 +1 +3 +1\n`, out.String())
}

func TestOnSQLite(t *testing.T) { checkDemo(t) }

func TestOnPostgres(t *testing.T) {
	dsn := os.Getenv("CMPSQL_POSTGRES_DSN")
	if dsn == "" {
		require.Empty(t, os.Getenv("CI"), "CMPSQL_POSTGRES_DSN is not set, and under CI a skip is a failure")
		t.Skip("CMPSQL_POSTGRES_DSN is not set")
	}
	checkDemo(t, dsn)
}
