package mcp_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/orglatch/orglatch/upstream/api"
	"github.com/orglatch/orglatch/upstream/fakegithub"
	"github.com/orglatch/orglatch/upstream/mcp"
)

type object = map[string]any

func eachRevision(t *testing.T, test func(t *testing.T, revision string)) {
	for _, revision := range []string{"2025-03-26", "2025-06-18", "2025-11-25", "2026-07-28"} {
		t.Run(revision, func(t *testing.T) { test(t, revision) })
	}
}

func start(t *testing.T, h http.Handler) string {
	s := httptest.NewServer(h)
	t.Cleanup(s.Close)
	return s.URL
}

func startMCP(t *testing.T, apiURL string) string {
	return start(t, mcp.NewHandler(mcp.Options{APIURL: apiURL}))
}

// startGateway puts the real API behind a gateway whose bearers are logins.
func startGateway(t *testing.T) string {
	t.Helper()
	backend, err := api.Open(t.Context(), api.Options{Database: filepath.Join(t.TempDir(), "api.db"), GitHubAPIURL: api.GitHubAPIURL(start(t, fakegithub.New(fakegithub.Options{})))})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { backend.Close() })
	ids := map[string]string{"member": "1", "teammate": "2"}
	return start(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		login := strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
		if ids[login] == "" {
			w.WriteHeader(http.StatusUnauthorized)
			_, _ = io.WriteString(w, `{"error":"invalid_token","error_description":"Sign in again."}`)
			return
		}
		r.Header.Set("X-Forwarded-User-Id", ids[login])
		r.Header.Set("X-Forwarded-User", login)
		r.Header.Set("X-Forwarded-Groups", "acme")
		r.Header.Set("X-Forwarded-Auth", "oauth")
		r.Header.Set("X-Forwarded-Client", "editor")
		backend.ServeHTTP(w, r)
	}))
}

// A bearer is a transport that sends itself with each request.
type bearer string

func (b bearer) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.Header.Set("Authorization", "Bearer "+string(b))
	return http.DefaultTransport.RoundTrip(r)
}

func connect(t *testing.T, url, revision string, token bearer) *sdk.ClientSession {
	t.Helper()
	session, err := sdk.NewClient(&sdk.Implementation{Name: "test"}, nil).Connect(t.Context(),
		&sdk.StreamableClientTransport{Endpoint: url, HTTPClient: &http.Client{Transport: token}},
		&sdk.ClientSessionOptions{ProtocolVersion: revision})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { session.Close() })
	if got := session.InitializeResult().ProtocolVersion; got != revision {
		t.Fatalf("the server speaks %s, want %s", got, revision)
	}
	return session
}

func TestToolsDescribeThemselves(t *testing.T) {
	eachRevision(t, func(t *testing.T, revision string) {
		list, err := connect(t, startMCP(t, startGateway(t)), revision, "member").ListTools(t.Context(), nil)
		if err != nil {
			t.Fatal(err)
		}
		readOnly := map[string]bool{
			"whoami": true, "github_status": true, "github_repos": true, "project_list": true, "project_get": true, "project_runs": true,
			"github_signin": false, "github_signout": false, "project_create": false, "project_rename": false, "project_delete": false,
		}
		if len(list.Tools) != len(readOnly) {
			t.Errorf("%d tools, want %d", len(list.Tools), len(readOnly))
		}
		for _, tool := range list.Tools {
			if tool.Description == "" || tool.InputSchema == nil || tool.OutputSchema == nil || tool.Annotations == nil {
				t.Fatalf("%s lacks a description, a schema or annotations: %+v", tool.Name, tool)
			}
			if want, ok := readOnly[tool.Name]; !ok || tool.Annotations.ReadOnlyHint != want {
				t.Errorf("unexpected tool %s with %+v", tool.Name, tool.Annotations)
			}
		}
	})
}

func TestBadBodiesAreRefused(t *testing.T) {
	h := mcp.NewHandler(mcp.Options{APIURL: startGateway(t)})
	for body, want := range map[string]int{
		"":  http.StatusBadRequest,
		"{": http.StatusBadRequest,
		strings.Repeat(" ", sdk.DefaultMaxRequestBodyBytes+1): http.StatusRequestEntityTooLarge,
	} {
		if got := post(t, h, "1", "", body).Code; got != want {
			t.Errorf("a body of %d bytes: status %d, want %d", len(body), got, want)
		}
	}
}
