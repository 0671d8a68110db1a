package cmpsql

import (
	"context"
	"net/http"

	"github.com/cmpsql/cmpsql/internal/loader"
)

// WithScope turns read-ahead on for the queries that are made with the
// returned context and no transaction, on any connection and from any
// goroutine. Call end when the request or job is over.
//
// Answers are as under READ COMMITTED: up to [WithMaxAge] old, and served once
// for each time that their key was listed. A write or commit through the same
// [database/sql.DB] drops every scope's answers before it returns.
//
// Inside another scope it returns that one, and end does nothing.
func WithScope(ctx context.Context) (scoped context.Context, end func()) {
	return loader.WithScope(ctx)
}

// Middleware gives each request a scope; see [WithScope]. The handler has to
// pass the request's context to its queries.
func Middleware(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, end := WithScope(r.Context())
		defer end()
		next.ServeHTTP(w, r.WithContext(ctx))
	})
}
