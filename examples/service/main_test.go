package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
)

// onEach runs a test against the service on each database, at the URL that it prints.
func onEach(t *testing.T, test func(t *testing.T, url string)) {
	t.Run("sqlite", func(t *testing.T) { test(t, start(t, "")) })
	t.Run("postgres", func(t *testing.T) {
		dsn := os.Getenv("CMPSQL_POSTGRES_DSN")
		if dsn == "" {
			require.Empty(t, os.Getenv("CI"), "CMPSQL_POSTGRES_DSN is not set, and under CI a skip is a failure")
			t.Skip("CMPSQL_POSTGRES_DSN is not set")
		}
		test(t, start(t, dsn))
	})
}

func start(t *testing.T, dsn string) (url string) {
	t.Helper()
	printed, out := io.Pipe()
	stopped := make(chan error, 1)
	go func() {
		stopped <- run(t.Context(), out, config{lifetime: 10 * time.Minute, dsn: dsn})
		out.CloseWithError(nil)
	}()
	t.Cleanup(func() { assert.NoError(t, <-stopped) })
	line, err := bufio.NewReader(printed).ReadString('\n')
	require.NoError(t, err)
	url = regexp.MustCompile(`http://127\.0\.0\.1:\d+`).FindString(line)
	require.NotEmpty(t, url, line)
	return url
}

var client = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}

func call(ctx context.Context, method, url string, want int) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, url, nil)
	if err != nil {
		return nil, err
	}
	response, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != want {
		return nil, fmt.Errorf("%s %s: %s", method, url, response.Status)
	}
	return io.ReadAll(response.Body)
}

func get[T any](ctx context.Context, url string) (result T, err error) {
	body, err := call(ctx, "GET", url, http.StatusOK)
	if err == nil {
		err = json.Unmarshal(body, &result)
	}
	return result, err
}

// placeOf returns the line of store.go that holds some SQL.
func placeOf(t *testing.T, sql string) string {
	t.Helper()
	source, err := os.ReadFile("store.go")
	require.NoError(t, err)
	before, _, found := strings.Cut(string(source), sql)
	require.True(t, found)
	return fmt.Sprintf("service/store.go:%d", strings.Count(before, "\n")+1)
}

func TestOneVisitShowsBothLoopsInTheLogAndOnThePage(t *testing.T) {
	batched, unbatched := placeOf(t, "FROM job WHERE"), placeOf(t, "WHERE joined =")
	onEach(t, func(t *testing.T, url string) {
		var logged strings.Builder
		log.SetOutput(&logged) // where slog's default handler writes
		page, err := call(t.Context(), "GET", url+"/", http.StatusOK)
		log.SetOutput(os.Stderr)
		require.NoError(t, err)
		assert.Regexp(t, `INFO cmpsql: loop batched at=.*`+batched+` `, logged.String())
		assert.Regexp(t, `WARN cmpsql: loop not batched at=.*`+unbatched+` .* reason=no-list advice=`, logged.String())
		assert.Regexp(t, `(?s)no-list.*`+regexp.QuoteMeta(cmpsql.ReasonNoList.Advice())+`.*`+unbatched+`.*1 loop batched.*`+batched, string(page))
	})
}

func TestNoRequestMissesAnAcknowledgedWrite(t *testing.T) {
	const readers, reads, writers = 4, 6, 2
	onEach(t, func(t *testing.T, url string) {
		ctx := t.Context()
		first, err := get[[]gangster](ctx, url+"/gangsters")
		require.NoError(t, err)
		before, err := get[cmpsql.Stats](ctx, url+"/debug/cmpsql?format=json")
		require.NoError(t, err)

		var (
			acknowledged     = make([]atomic.Int64, len(first))
			reading, writing sync.WaitGroup
			turns            = make(chan int) // each read sets a write off, so that they overlap at any speed
		)
		check := func() {
			floors := make([]int64, len(first))
			for i := range floors {
				floors[i] = first[i].Loot + acknowledged[i].Load()
			}
			all, err := get[[]gangster](ctx, url+"/gangsters")
			if assert.NoError(t, err) && assert.Len(t, all, len(first)) {
				for i, g := range all {
					assert.GreaterOrEqual(t, g.Loot, floors[i], g.Name)
				}
			}
		}
		for range writers {
			writing.Go(func() {
				for i := range turns {
					_, err := call(ctx, "POST", fmt.Sprintf("%s/gangsters/%d/jobs?loot=1", url, first[i].ID), http.StatusNoContent)
					if assert.NoError(t, err) {
						acknowledged[i].Add(1)
					}
				}
			})
		}
		for r := range readers {
			reading.Go(func() {
				for n := range reads {
					turns <- (r*reads + n) * 37 % len(first)
					check()
				}
			})
		}
		reading.Wait()
		during, err := get[cmpsql.Stats](ctx, url+"/debug/cmpsql?format=json")
		close(turns)
		writing.Wait()
		check()
		require.NoError(t, err)
		assert.Greater(t, during.Hits, before.Hits)
		t.Logf("%d hits and %d invalidations among the writes", during.Hits-before.Hits, during.Invalidations)
	})
}

func TestBadWrites(t *testing.T) {
	onEach(t, func(t *testing.T, url string) {
		for path, status := range map[string]int{"1/jobs": 400, "x/jobs?loot=1": 400, "1/jobs?loot=9999999999": 400, "999/jobs?loot=1": 404} {
			_, err := call(t.Context(), "POST", url+"/gangsters/"+path, status)
			assert.NoError(t, err)
		}
	})
}

func TestStopsByItselfAndLeavesNothing(t *testing.T) {
	folder := t.TempDir()
	t.Setenv("TMPDIR", folder)
	require.NoError(t, run(t.Context(), io.Discard, config{lifetime: time.Millisecond}))
	left, err := os.ReadDir(folder)
	require.NoError(t, err)
	assert.Empty(t, left)
}

func TestBadFlags(t *testing.T) {
	require.EqualError(t, run(t.Context(), io.Discard, config{}), "-for must be above 0")
	require.EqualError(t, run(t.Context(), io.Discard, config{lifetime: time.Second, dsn: "password=secret"}), "-dsn must be a postgres:// URL")
}
