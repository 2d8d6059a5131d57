package api_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/orglatch/orglatch/upstream/api"
)

type object = map[string]any

// noGitHub is for tests that never call it.
const noGitHub = "https://api.github.invalid"

func open(t *testing.T, file string) *api.Server {
	t.Helper()
	s, err := api.Open(t.Context(), api.Options{Database: file, GitHubAPIURL: noGitHub})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s
}

func openEmpty(t *testing.T) *api.Server {
	t.Helper()
	return open(t, filepath.Join(t.TempDir(), "api.db"))
}

// user returns the headers that the gateway would set.
func user(id, login string) http.Header {
	return http.Header{"X-Forwarded-User-Id": {id}, "X-Forwarded-User": {login}}
}

// call sends a request such as "GET /api/health", checks the status and decodes the answer.
func call[T any](t *testing.T, h http.Handler, header http.Header, route, body string, status int) T {
	t.Helper()
	method, path, _ := strings.Cut(route, " ")
	r := httptest.NewRequest(method, path, strings.NewReader(body))
	r.Header = header
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)

	if w.Code != status {
		t.Errorf("%s: status %d, want %d: %s", route, w.Code, status, w.Body)
	}
	if got := w.Header().Get("Content-Type"); got != "application/json" {
		t.Errorf("%s: Content-Type %q, want JSON", route, got)
	}
	var answer T
	if err := json.Unmarshal(w.Body.Bytes(), &answer); err != nil {
		t.Errorf("%s: %v: %s", route, err, w.Body)
	}
	return answer
}

func TestHealthNeedsNoUser(t *testing.T) {
	if got := call[object](t, openEmpty(t), nil, "GET /api/health", "", 200); got["status"] != "ok" {
		t.Errorf("got %v, want status ok", got)
	}
}

func TestWhoamiReportsWhatTheGatewaySaid(t *testing.T) {
	s := openEmpty(t)
	header := user("42", "member")
	want := object{"id": 42.0, "login": "member", "groups": []any{}, "auth": "", "client": "", "bearer_sha256": ""}
	if diff := cmp.Diff(want, call[object](t, s, header, "GET /api/whoami", "", 200)); diff != "" {
		t.Errorf("with only a user (-want +got):\n%s", diff)
	}

	header.Set("X-Forwarded-Groups", "acme,acme/platform")
	header.Set("X-Forwarded-Auth", "oauth")
	header.Set("X-Forwarded-Client", "editor")
	want = object{
		"id": 42.0, "login": "member", "groups": []any{"acme", "acme/platform"}, "auth": "oauth", "client": "editor",
		"bearer_sha256": "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad",
	}
	for _, authorization := range []string{"Bearer abc", "bearer  abc"} {
		header.Set("Authorization", authorization)
		if diff := cmp.Diff(want, call[object](t, s, header, "GET /api/whoami", "", 200)); diff != "" {
			t.Errorf("with %q (-want +got):\n%s", authorization, diff)
		}
	}
}

func TestRequestWithoutUserIsPointedToTheGateway(t *testing.T) {
	s := openEmpty(t)
	for _, header := range []http.Header{nil, {"Authorization": {"Bearer abc"}}, user("", "member"), user("member", "member"), user("0", "member")} {
		for _, route := range []string{"GET /api/whoami", "GET /api/projects", "POST /api/projects"} {
			got := call[map[string]string](t, s, header, route, `{"name":"a"}`, 401)
			if !strings.Contains(got["error_description"], "through the gateway") {
				t.Errorf("%s with %v: got %v, want it to name the gateway", route, header, got)
			}
		}
	}
}

func TestEveryErrorHasOneShape(t *testing.T) {
	s := openEmpty(t)
	check := func(route, body string, status int, code string) {
		t.Helper()
		got := call[map[string]string](t, s, user("1", "member"), route, body, status)
		if got["error"] != code || got["error_description"] == "" {
			t.Errorf("%s: got %v, want %s with a description", route, got, code)
		}
	}
	check("GET /api/nothing", "", 404, "not_found")
	check("DELETE /api/projects", "", 405, "method_not_allowed")
	check("POST /api/projects", `{"name":"a"}`+strings.Repeat(" ", 1<<20), 413, "request_too_large")
	s.Close()
	check("GET /api/projects", "", 500, "server_error")
	check("GET /api/health", "", 500, "server_error")
}

func TestWebAppIsServedOutsideTheAPI(t *testing.T) {
	s := openEmpty(t)
	for _, path := range []string{"/", "/projects/abc"} {
		w := httptest.NewRecorder()
		s.ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
		if kind := w.Header().Get("Content-Type"); w.Code != http.StatusOK || !strings.HasPrefix(kind, "text/html") {
			t.Errorf("%s: status %d with %s, want the page", path, w.Code, kind)
		}
	}
}
