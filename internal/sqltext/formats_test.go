package sqltext

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestStringsThatDependOnWhenTheyAreParsed(t *testing.T) {
	for text, want := range map[string][2]bool{
		"SELECT now(), 'known', 'active', 5": {false, false},
		"SELECT $$ NOW $$":                   {true, false},
		"SELECT 'tomorrow 10:00'":            {true, true},
		"SELECT '2001-02-03'":                {false, true},
		`SELECT 'a\nb'`:                      {false, true},
	} {
		s := Analyze(Postgres, text)
		assert.Equal(t, want, [2]bool{s.SaysNow, s.Formatted}, text)
	}
}

func TestSetsFormats(t *testing.T) {
	for text, sets := range map[string]bool{
		"SET LOCAL app.tenant = 1": false, "SELECT set_config('role', $1, true)": false, "SELECT 1; UPDATE t SET timezone = 'UTC'": false,
		"SET TIME ZONE 9": true, `SELECT 1; set local "DateStyle" = 'DMY'`: true,
		"SELECT set_config('TimeZone', $1, true)": true, "SELECT set_config($1, $2, true)": true,
	} {
		assert.Equal(t, sets, SetsFormats(text), text)
	}
}
