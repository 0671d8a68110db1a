package cmpdebug_test

import (
	"context"
	"database/sql"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"

	"github.com/cmpsql/cmpsql/cmpdebug"
)

func ExampleHandler() {
	db, err := sql.Open("cmp", "postgres://app@localhost/shop?sslmode=disable")
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()

	private := http.NewServeMux()
	private.Handle("/debug/cmpsql", cmpdebug.Handler(db))

	w := httptest.NewRecorder()
	private.ServeHTTP(w, httptest.NewRequestWithContext(context.Background(), "GET", "/debug/cmpsql?format=json", nil))
	fmt.Println(w.Code, w.Header().Get("Content-Type"))
	// Output: 200 application/json
}
