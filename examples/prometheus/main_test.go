package main

import (
	"database/sql"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestScrapedText(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(t.Context(), &out))
	assert.Subset(t, strings.Split(out.String(), "\n"), []string{
		"# TYPE cmpsql_hits_total counter",
		"cmpsql_statements_total 43", // the set-up, and two lists of 20
		"cmpsql_sent_total 25",
		"cmpsql_hits_total 18",
		"cmpsql_blocks_total 1",
		"cmpsql_failed_blocks_total 0",
		"cmpsql_rows_loaded_total 19",
		"cmpsql_rows_unused_total 0",
		"cmpsql_unbatched_total 20",
		`cmpsql_pattern_hits_total{list="SELECT id FROM gangster ORDER BY id",sql="SELECT name FROM gangster WHERE id = $1"} 18`,
		`cmpsql_pattern_unbatched_total{list="",sql="SELECT random() FROM gangster WHERE id = $1"} 20`,
	})
}

func TestAnotherDriverFailsTheScrape(t *testing.T) {
	db, err := sql.Open("sqlite", ":memory:")
	require.NoError(t, err)
	defer db.Close()
	assert.ErrorContains(t, scrape(t.Context(), metricsHandler(db), io.Discard), `not opened through the "cmp" driver`)
}
