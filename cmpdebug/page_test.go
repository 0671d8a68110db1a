package cmpdebug

import (
	"html"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
)

var busy = cmpsql.Stats{
	Mode:     cmpsql.ModeOn,
	Counters: cmpsql.Counters{Statements: 2031, Sent: 531, Hits: 1500, Blocks: 4, RowsLoaded: 2000, RowsUnused: 500, Unbatched: 30},
	Patterns: []cmpsql.Pattern{
		{
			SQL: "SELECT a FOR UPDATE", File: "/src/shop/lock.go", Line: 7, Reason: cmpsql.ReasonLocking,
			Counters: cmpsql.Counters{Statements: 30, Sent: 30, Unbatched: 30},
		},
		{
			SQL: "SELECT b", List: "SELECT ids", File: "/src/shop/read.go", Line: 9,
			Counters: cmpsql.Counters{Statements: 2000, Sent: 500, Hits: 1500, Blocks: 4, RowsLoaded: 2000, RowsUnused: 500},
		},
	},
}

var tags = regexp.MustCompile(`(?s)<style>.*</style>|<[^>]*>`)

// textOf returns what a reader sees of a page.
func textOf(page string) string { return html.UnescapeString(tags.ReplaceAllString(page, "")) }

func rendered(t *testing.T, s cmpsql.Stats) string {
	t.Helper()
	page, err := renderPage(s)
	require.NoError(t, err)
	return string(page)
}

func TestShowsUnbatchedLoopsAndThenLists(t *testing.T) {
	page := rendered(t, busy)
	assert.Regexp(t, `(?s)Saved1,500 74%.*locking-read`+regexp.QuoteMeta(cmpsql.ReasonLocking.Advice())+
		`\s*SELECT a FOR UPDATEshop/lock.go:730 sent one by one.*SELECT ids.*SELECT b\s*shop/read.go:9`+
		`.*1,500 of 2,000 saved\s*500 of 2,000 rows wasted`, textOf(page))
	assert.Regexp(t, `(?s)<rect width="75%".*<rect width="25%"`, page)
	assert.Equal(t, 1, strings.Count(textOf(page), "SELECT a"))
	assert.NotRegexp(t, "No loops yet|Observe mode|Verify mode|Differences", textOf(page))
}

func TestSaysWhatTheModeMeans(t *testing.T) {
	assert.Regexp(t, "(?s)Observe mode.*estimate.*Would be saved.*not estimated", textOf(rendered(t, cmpsql.Stats{Mode: cmpsql.ModeObserve})))
	differing := cmpsql.Counters{Statements: 9, Hits: 7, Differences: 1}
	assert.Regexp(t, "(?s)Verify mode.*1 difference so far.*Differences.*SELECT b1 of 9 lookups", textOf(rendered(t, cmpsql.Stats{
		Mode: cmpsql.ModeVerify, Counters: differing, Patterns: []cmpsql.Pattern{{SQL: "SELECT b", Counters: differing}},
	})))
}

func TestSaysWhatToDoWithNoLoops(t *testing.T) {
	s := cmpsql.Stats{Mode: cmpsql.ModeOn}
	assert.Regexp(t, "(?s)No loops yet.*run no statement.*cmpsql.WithScope", textOf(rendered(t, s)))
	s.Statements = 12
	assert.Contains(t, textOf(rendered(t, s)), "has run 12 statements")
}

func TestSQLStaysText(t *testing.T) {
	const markup = `"></code><i>SELECT</i> &amp; <img>`
	counts := cmpsql.Counters{Statements: 9, Hits: 1, Unbatched: 5, Differences: 1}
	for _, sql := range []string{markup, strings.Repeat(markup, 40)} {
		page := rendered(t, cmpsql.Stats{Patterns: []cmpsql.Pattern{{SQL: sql, List: sql + "2", File: markup, Counters: counts}}})
		assert.NotRegexp(t, "<i>|<img", page)
		assert.Contains(t, textOf(page), sql+"2")
	}
}

func TestGroupsByReasonWithTheCostliestFirst(t *testing.T) {
	loops := []cmpsql.Pattern{{SQL: "big", Reason: cmpsql.ReasonNoList, Counters: cmpsql.Counters{Unbatched: 30}}}
	for n := range 5 {
		loops = append(loops, cmpsql.Pattern{SQL: "w" + strconv.Itoa(n), Reason: cmpsql.ReasonWrite, Counters: cmpsql.Counters{Unbatched: int64(5 + n)}})
	}
	assert.Regexp(t, "(?s)w4.*w3.*w2.*2 more.*w1.*w0.*no-list.*big", textOf(rendered(t, cmpsql.Stats{Patterns: loops})))
}

func TestFigures(t *testing.T) {
	assert.Equal(t, []string{"0", "999", "1,000", "−123", "−1,234,567"},
		[]string{number(0), number(999), number(1000), number(-123), number(-1234567)})
	assert.Equal(t, []string{"0%", "0%", "1%", "67%", "99%", "100%"},
		[]string{share(1, 0), share(-1, 5), share(1, 1000), share(2, 3), share(999, 1000), share(6, 5)})
}

func TestAbridgingKeepsTheTableAndTheCondition(t *testing.T) {
	assert.Empty(t, abridge("SELECT a FROM b"))
	columns := strings.Repeat("größe, ", 100)
	for _, sql := range []string{
		"SELECT " + columns + "x FROM gangster WHERE id = $1",
		"SELECT " + columns + "x from gangster ORDER BY " + columns + "id = $1",
		"SELECT x FROM gangster ORDER BY " + columns + "id = $1",
	} {
		short := abridge(sql)
		assert.Regexp(t, `^SELECT .* gangster .*id = \$1$`, short)
		assert.Less(t, utf8.RuneCountInString(short), 200)
		assert.Subset(t, strings.Fields(sql+" …"), strings.Fields(short), "no word is cut")
	}
}
