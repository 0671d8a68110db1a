package cmpsql

import (
	"maps"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/lib/pq"
	"github.com/stretchr/testify/require"
)

// FuzzParseDSN takes lib/pq for its oracle: with our parameters gone, a DSN
// must mean to it just what it meant before. Nothing connects.
func FuzzParseDSN(f *testing.F) {
	for _, seed := range []string{
		"postgres://u:p%3F@h:5/db?sslmode=disable&cmp_page_size=5&application_name=a+b",
		"postgresql://h/db?cmp_max_age=1s",
		`host=h cmp_page_size = '5' password='a cmp_page_size=5 \' b' user=x\ cmp_y=1`,
		"user=u cmp_page_size='5'dbname=d",
		"user=u\vcmp_page_size=5\u00a0dbname=d",
		"pgx:cmp_max_memory=1MiB host=h",
		"mysql:u:a?b&cmp_x=1@tcp(h)/db?parseTime=true&cmp_strategy=none",
		"sqlite:file:a.db?cmp_mapping=%2Fm&_pragma=busy_timeout(1)",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, dsn string) {
		src, err := parseDSN(dsn)
		if err != nil {
			return
		}
		_, _ = newSettings(src.options) // it may refuse them, but not panic
		given := strings.TrimPrefix(dsn, src.driver+":")
		if postgresURL.MatchString(dsn) {
			given = dsn
		}
		if src.options == nil {
			require.Equal(t, given, src.dsn)
			return
		}
		require.Less(t, len(src.dsn), len(given))

		// A service is looked up in files, and lib/pq respells bytes that are not text.
		if strings.Contains(dsn, "service") || !utf8.ValidString(dsn) || !keyword.MatchString(given) && !postgresURL.MatchString(given) {
			return
		}
		before, err := pq.NewConfig(given)
		if err != nil {
			return
		}
		after, err := pq.NewConfig(src.dsn)
		require.NoError(t, err, src.dsn)
		require.Equal(t, meaning(before), meaning(after), src.dsn)
	})
}

// meaning returns where a configuration leads, and the settings that are not ours.
func meaning(c pq.Config) map[string]string {
	m := map[string]string{
		"host": c.Host, "dbname": c.Database, "user": c.User, "password": c.Password,
		"sslmode": string(c.SSLMode), "application_name": c.ApplicationName, "options": c.Options,
	}
	maps.Copy(m, c.Runtime)
	maps.DeleteFunc(m, func(name, _ string) bool { return strings.HasPrefix(name, "cmp_") })
	return m
}
