// Package cmpdebug serves a page that shows what the cmp driver has done: which
// loops it batched, where they are, what it saved, and why it left the others.
//
// The page holds no argument or row, but it does show SQL and file names.
// Like net/http/pprof's, it belongs on a private port or behind a login.
package cmpdebug

import (
	"database/sql"
	"encoding/json"
	"mime"
	"net/http"
	"strconv"
	"strings"

	"github.com/cmpsql/cmpsql"
)

// Handler returns the page for db, to be mounted at any path. It sends no
// statement to the database.
//
// With ?format=json, or an Accept header that prefers application/json, it
// serves [cmpsql.Stats] as JSON. If [cmpsql.StatsOf] fails for db, every
// request gets that error with status 500.
func Handler(db *sql.DB) http.Handler {
	return handler(func() (cmpsql.Stats, error) { return cmpsql.StatsOf(db) })
}

// A handler serves the statistics that it returns.
type handler func() (cmpsql.Stats, error)

func (h handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header.Set("Cache-Control", "no-store")
	header.Set("Content-Security-Policy", policy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Add("Vary", "Accept")
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		header.Set("Allow", "GET, HEAD")
		http.Error(w, "cmpdebug: the method must be GET or HEAD", http.StatusMethodNotAllowed)
		return
	}
	contentType, render := "text/html; charset=utf-8", renderPage
	switch format := r.URL.Query().Get("format"); {
	case format == "json", format == "" && prefersJSON(r.Header):
		contentType, render = "application/json", renderJSON
	case format != "" && format != "html":
		http.Error(w, "cmpdebug: format must be html or json", http.StatusBadRequest)
		return
	}
	var body []byte
	stats, err := h()
	if err == nil {
		body, err = render(stats)
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	header.Set("Content-Type", contentType)
	header.Set("Content-Length", strconv.Itoa(len(body)))
	if r.Method == http.MethodGet {
		_, _ = w.Write(body) // fails only if the client has gone
	}
}

func renderJSON(s cmpsql.Stats) ([]byte, error) {
	body, err := json.MarshalIndent(s, "", "  ")
	return append(body, '\n'), err
}

// prefersJSON ignores wildcards, so that "application/json, */*" gets JSON and "*/*" gets the page.
func prefersJSON(header http.Header) bool {
	weights := make(map[string]float64)
	for item := range strings.SplitSeq(strings.Join(header.Values("Accept"), ","), ",") {
		name, parameters, err := mime.ParseMediaType(item)
		if err != nil {
			continue
		}
		if weights[name], err = strconv.ParseFloat(parameters["q"], 64); err != nil {
			weights[name] = 1
		}
	}
	return weights["application/json"] > weights["text/html"]
}
