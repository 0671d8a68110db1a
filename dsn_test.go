package cmpsql

import (
	"database/sql"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql/internal/readahead"
)

func TestParseDSN(t *testing.T) {
	for _, test := range []struct {
		dsn, driver, rest string
		pageSize          int
	}{
		{"", "postgres", "", 1000},
		{"postgres://u:p%3F@h/db?sslmode=disable", "postgres", "postgres://u:p%3F@h/db?sslmode=disable", 1000},
		{"postgresql://h/db?cmp_page_size=5", "postgres", "postgresql://h/db", 5},
		{"postgres://h/db?b=%20+&cmp_page_size=%35&a=u@h/", "postgres", "postgres://h/db?b=%20+&a=u@h/", 5},
		{"host=h cmp_page_size = '5' dbname=a:b", "postgres", "host=h dbname=a:b", 5},
		{"cmp_page_size=4 cmp_page_size=5", "postgres", "", 5},
		{`password='a cmp_page_size=5 \' b' user=x\ cmp_y=1`, "postgres", `password='a cmp_page_size=5 \' b' user=x\ cmp_y=1`, 1000},
		{"password=a?cmp_page_size=5", "postgres", "password=a?cmp_page_size=5", 1000},
		{"postgres:host=h cmp_page_size=5", "postgres", "host=h", 5},
		{"pgx/v5:postgres://h?cmp_page_size=5", "pgx/v5", "postgres://h", 5},
		{"pgx:cmp_page_size=5 host=h", "pgx", " host=h", 5},
		{"mysql:u:a?b&cmp_x=1@tcp(h)/db?parseTime=true&cmp_page_size=5", "mysql", "u:a?b&cmp_x=1@tcp(h)/db?parseTime=true", 5},
		{"sqlite::memory:", "sqlite", ":memory:", 1000},
		{"sqlite:cmp_shop.db?", "sqlite", "cmp_shop.db?", 1000},
		{"sqlite:file:a.db?cmp_page_size=5&_pragma=busy_timeout(1)", "sqlite", "file:a.db?_pragma=busy_timeout(1)", 5},
	} {
		src, err := parseDSN(test.dsn)
		require.NoError(t, err, test.dsn)
		s, err := newSettings(src.options)
		require.NoError(t, err, test.dsn)
		assert.Equal(t, []any{test.driver, test.rest, test.pageSize}, []any{src.driver, src.dsn, s.pageSize}, test.dsn)
	}
}

func TestParametersSetLimits(t *testing.T) {
	for query, want := range map[string]readahead.Limits{
		"":                                       {PageSize: 1000, MaxLists: 1000, MaxMemory: 32 << 20, MaxAge: time.Second},
		"cmp_strategy=none&cmp_max_memory=2GB":   {PageSize: 1000, MaxMemory: 2e9, MaxAge: time.Second},
		"cmp_consistency=snapshot":               {PageSize: 1000, MaxLists: 1000, MaxMemory: 32 << 20},
		"cmp_max_memory=64kib&cmp_max_age=250ms": {PageSize: 1000, MaxLists: 1000, MaxMemory: 64 << 10, MaxAge: time.Second / 4},
		"cmp_list_cache_max=3&cmp_max_memory=99": {PageSize: 1000, MaxLists: 3, MaxMemory: 99, MaxAge: time.Second},
	} {
		src, err := parseDSN("sqlite:a.db?" + query)
		require.NoError(t, err)
		s, err := newSettings(src.options)
		require.NoError(t, err)
		assert.Equal(t, want, s.limits(), query)
	}
}

func TestOpenNamesTheMistake(t *testing.T) {
	const url = "postgres://app:hunter2@localhost/shop?"
	for dsn, want := range map[string]string{
		url + "cmp_pagesize=1":                      "unknown parameter cmp_pagesize",
		url + "CMP_PAGE_SIZE=1":                     "unknown parameter CMP_PAGE_SIZE",
		url + "cmp_page_size":                       "cmp_page_size",
		url + "cmp_page_size=0":                     "cmp_page_size",
		url + "cmp_page_size=1;password=hunter2":    "cmp_page_size",
		url + "cmp_list_cache_max=-1":               "cmp_list_cache_max",
		url + "cmp_max_memory=0":                    "cmp_max_memory",
		url + "cmp_max_memory=1.5MiB":               "cmp_max_memory",
		url + "cmp_max_memory=99999999999GiB":       "cmp_max_memory",
		url + "cmp_max_age=5":                       "cmp_max_age",
		url + "cmp_max_age=%zz":                     "cmp_max_age",
		url + "cmp_strategy=eager":                  "cmp_strategy",
		url + "cmp_consistency=":                    "cmp_consistency",
		url + "cmp_dialect=oracle":                  "cmp_dialect",
		"host=h cmp_dialect= password=hunter2":      "cmp_dialect",
		"host=h cmp_max_age='1s password=hunter2":   "cmp_max_age",
		"oracle:app/hunter2@shop":                   `registered as "oracle"`,
		"cmp:postgres://app:hunter2@localhost/shop": `registered as "cmp"`,
		"app/hunter2@shop":                          "NAME:dsn",
	} {
		_, err := sql.Open("cmp", dsn)
		require.ErrorContains(t, err, want, dsn)
		assert.NotContains(t, err.Error(), "hunter2")
	}
}
