package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSpansAreTheRealStatements(t *testing.T) {
	spans, stats, err := run(t.Context())
	require.NoError(t, err)
	require.NotEmpty(t, spans)
	request := spans[len(spans)-1]

	var statements []string
	for _, span := range spans {
		if statement := statementOf(span); statement != "" {
			statements = append(statements, statement)
			assert.Equal(t, request.SpanContext.SpanID(), span.Parent.SpanID(), statement)
		}
	}
	assert.EqualValues(t, 18, stats.Hits)
	require.Len(t, statements, 3+int(stats.Overhead), "the list, one lookup and one block, in place of 21")
	assert.Equal(t, []string{"SELECT id FROM gangster ORDER BY id", "SELECT name FROM gangster WHERE id = $1"}, statements[:2])
	assert.Regexp(t, `(\?[^?]*){19}`, statements[len(statements)-1], "the block has the other 19 keys")
}
