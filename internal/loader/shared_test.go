package loader

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/rowset"
)

func TestStatementCacheCountsColumns(t *testing.T) {
	s := NewShared(Config{Dialect: dialect.Postgres})
	wide := &rowset.Header{Types: make([]rowset.ColumnType, 100)}
	for i := range 2000 {
		s.setDirect(s.statement(fmt.Sprint("SELECT * FROM wide WHERE id = $1 -- ", i)), wide)
	}
	assert.Less(t, int64(len(s.young)+len(s.old))*wide.Size(), int64(2*generationSize))
}

func TestStatementCacheIsBoundedAndKeepsWhatIsUsed(t *testing.T) {
	const used = "SELECT a FROM t WHERE id = $1"
	s := NewShared(Config{Dialect: dialect.Postgres})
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
