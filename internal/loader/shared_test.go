package loader

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/readahead"
)

func TestStatementCacheIsBoundedAndKeepsWhatIsUsed(t *testing.T) {
	const used = "SELECT a FROM t WHERE id = $1"
	s := NewShared(dialect.Postgres, readahead.Limits{})
	first := s.statement(used)
	for i := range 20_000 {
		s.statement(fmt.Sprint("SELECT ", i))
		if i%1000 == 0 {
			assert.Same(t, first, s.statement(used))
		}
	}
	assert.Less(t, len(s.young)+len(s.old), 2*generationSize/statementSize)

	huge := used + strings.Repeat(" ", maxCachedText)
	s.statement(huge)
	assert.Nil(t, s.young[huge])
}
