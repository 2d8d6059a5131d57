package web_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/upstream/web"
)

func get(path, etag string) *httptest.ResponseRecorder {
	r, w := httptest.NewRequest(http.MethodGet, path, nil), httptest.NewRecorder()
	r.Header.Set("If-None-Match", etag)
	web.Handler().ServeHTTP(w, r)
	return w
}

func TestEveryAnswerHasItsTypeAndThePolicies(t *testing.T) {
	for path, want := range map[string]struct {
		status      int
		contentType string
	}{
		"/?auth=success&code=x":   {200, "text/html"},
		"/projects/abc":           {200, "text/html"},
		"/assets/main.js":         {200, "text/javascript"},
		"/assets/styles/base.css": {200, "text/css"},
		"/assets/logo.svg":        {200, "image/svg+xml"},
		"/projects/":              {302, "text/html"},
		"/projects/abc/more":      {404, "text/plain"},
		"/assets/":                {404, "text/plain"},
		"/assets/styles":          {404, "text/plain"},
		"/assets/..%2findex.html": {404, "text/plain"},
	} {
		w := get(path, "")
		h := w.Header()
		if w.Code != want.status || !strings.HasPrefix(h.Get("Content-Type"), want.contentType) {
			t.Errorf("%s: %d %s, want %v", path, w.Code, h.Get("Content-Type"), want)
		}
		if h.Get("Referrer-Policy") != "no-referrer" || !strings.HasPrefix(h.Get("Content-Security-Policy"), "default-src 'none'; script-src 'self';") {
			t.Errorf("%s lacks a policy: %v", path, h)
		}
	}
}

func TestOnlyAnUnchangedFileIsNotSentAgain(t *testing.T) {
	etag := get("/assets/main.js", "").Header().Get("ETag")
	if same, other := get("/assets/main.js", etag).Code, get("/assets/api.js", etag).Code; same != http.StatusNotModified || other != http.StatusOK {
		t.Errorf("the same file got %d and another %d, want 304 and 200", same, other)
	}
}
