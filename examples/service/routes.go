package main

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"strconv"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/cmpdebug"
)

func routes(db *sql.DB) http.Handler {
	s := store{db}
	mux := http.NewServeMux()
	mux.Handle("GET /gangsters", asJSON(s.gangsters))
	mux.Handle("GET /recruits", asJSON(s.recruits))
	mux.HandleFunc("POST /gangsters/{id}/jobs", s.postJob)
	mux.HandleFunc("GET /{$}", s.tour)
	mux.Handle("/debug/cmpsql", cmpdebug.Handler(db))
	return cmpsql.Middleware(mux) // each request may read ahead, with no transaction
}

// tour runs both loops, so that the debug page has something to show.
func (s store) tour(w http.ResponseWriter, r *http.Request) {
	_, err := s.gangsters(r.Context())
	if err == nil {
		_, err = s.recruits(r.Context())
	}
	if err != nil {
		fail(w, r, err)
		return
	}
	http.Redirect(w, r, "/debug/cmpsql", http.StatusSeeOther)
}

func (s store) postJob(w http.ResponseWriter, r *http.Request) {
	id, badID := strconv.ParseInt(r.PathValue("id"), 10, 32)
	loot, badLoot := strconv.ParseInt(r.FormValue("loot"), 10, 32)
	if badID != nil || badLoot != nil {
		http.Error(w, "id and loot must be whole numbers", http.StatusBadRequest)
		return
	}
	switch err := s.addJob(r.Context(), id, loot); {
	case errors.Is(err, sql.ErrNoRows):
		http.Error(w, "no such gangster", http.StatusNotFound)
	case err != nil:
		fail(w, r, err)
	default:
		w.WriteHeader(http.StatusNoContent)
	}
}

func asJSON[T any](read func(context.Context) (T, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		result, err := read(r.Context())
		if err != nil {
			fail(w, r, err)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(result) // fails only if the client has gone
	}
}

func fail(w http.ResponseWriter, r *http.Request, err error) {
	slog.ErrorContext(r.Context(), "request failed", "route", r.Pattern, "error", err)
	http.Error(w, "the database failed; see the log", http.StatusInternalServerError)
}
