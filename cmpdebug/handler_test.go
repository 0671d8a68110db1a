package cmpdebug

import (
	"crypto/sha256"
	"database/sql"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strconv"
	"testing"

	"github.com/DATA-DOG/go-sqlmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
)

func request(t *testing.T, h http.Handler, method, target, accept string) *httptest.ResponseRecorder {
	t.Helper()
	r, w := httptest.NewRequestWithContext(t.Context(), method, target, nil), httptest.NewRecorder()
	r.Header.Set("Accept", accept)
	h.ServeHTTP(w, r)
	assert.Equal(t, "no-store", w.Header().Get("Cache-Control"))
	return w
}

func serving(s cmpsql.Stats) handler { return func() (cmpsql.Stats, error) { return s, nil } }

func TestServesADatabasesStatisticsAndNoValue(t *testing.T) {
	bare, mock, err := sqlmock.NewWithDSN(t.Name())
	require.NoError(t, err)
	defer bare.Close()
	db, err := sql.Open("cmp", "sqlmock:"+t.Name())
	require.NoError(t, err)
	defer db.Close()
	ctx, end := cmpsql.WithScope(t.Context())
	defer end()
	for range 6 {
		mock.ExpectQuery("SELECT").WillReturnRows(sqlmock.NewRows([]string{"name"}).AddRow("secret"))
		require.NoError(t, db.QueryRowContext(ctx, "SELECT name FROM gangster WHERE nick = ? AND gang <> 'secret'", "secret").Scan(new(string)))
	}

	page := request(t, Handler(db), "GET", "/any/path", "").Body.String()
	assert.Contains(t, textOf(page), "SELECT name FROM gangster WHERE nick = ? AND gang <> ?")
	body := request(t, Handler(db), "GET", "/any/path?format=json", "").Body
	assert.NotContains(t, page+body.String(), "secret")

	var got cmpsql.Stats
	require.NoError(t, json.NewDecoder(body).Decode(&got))
	want, err := cmpsql.StatsOf(db)
	require.NoError(t, err)
	assert.Equal(t, want, got)

	for _, other := range []*sql.DB{bare, nil} {
		w := request(t, Handler(other), "GET", "/", "")
		assert.Equal(t, http.StatusInternalServerError, w.Code)
		assert.Contains(t, w.Body.String(), `not opened through the "cmp" driver`)
	}
}

func TestFormats(t *testing.T) {
	const page, data = "text/html; charset=utf-8", "application/json"
	for _, test := range []struct{ target, accept, want string }{
		{"/", "", page},
		{"/", "*/*", page},
		{"/", "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8", page},
		{"/", "text/html, application/json", page},
		{"/", "application/json;q=0", page},
		{"/", ";;,", page},
		{"/", "application/json", data},
		{"/", "Application/JSON, text/plain, */*", data},
		{"/", "text/html;q=0.5, application/json;q=0.6", data},
		{"/?format=json", "text/html", data},
		{"/?format=html", "application/json", page},
	} {
		w := request(t, serving(cmpsql.Stats{}), "GET", test.target, test.accept)
		assert.Equal(t, test.want, w.Header().Get("Content-Type"), test)
		assert.Equal(t, test.want == data, json.Valid(w.Body.Bytes()), test)
	}
	assert.Equal(t, http.StatusBadRequest, request(t, serving(cmpsql.Stats{}), "GET", "/?format=xml", "").Code)
}

func TestMethods(t *testing.T) {
	h := serving(cmpsql.Stats{})
	get, head := request(t, h, "GET", "/", ""), request(t, h, "HEAD", "/", "")
	assert.Equal(t, strconv.Itoa(get.Body.Len()), head.Header().Get("Content-Length"))
	assert.Zero(t, head.Body.Len())
	for _, method := range []string{"POST", "PUT", "DELETE", "OPTIONS"} {
		w := request(t, h, method, "/", "")
		assert.Equal(t, []any{http.StatusMethodNotAllowed, "GET, HEAD"}, []any{w.Code, w.Header().Get("Allow")})
	}
}

func TestPolicyAllowsOnlyTheStyleThatIsServed(t *testing.T) {
	w := request(t, serving(busy), "GET", "/", "")
	served := regexp.MustCompile(`(?s)<style>(.*)</style>`).FindStringSubmatch(w.Body.String())
	require.NotNil(t, served)
	hash := sha256.Sum256([]byte(served[1]))
	assert.Contains(t, w.Header().Get("Content-Security-Policy"),
		"default-src 'none'; style-src 'sha256-"+base64.StdEncoding.EncodeToString(hash[:])+"';")
	assert.NotRegexp(t, `<script| style=| src=|url\(|@import|href="[^#?]`, w.Body.String())
}
