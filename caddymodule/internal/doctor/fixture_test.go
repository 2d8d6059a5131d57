package doctor

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

const (
	resourcePath = "/.well-known/oauth-protected-resource/mcp"
	serverPath   = "/.well-known/oauth-authorization-server"
)

type object = map[string]any

// site is a healthy MCP server with its authorization server, for a test to break.
type site struct {
	*httptest.Server
	base             string
	resource, server object
	// routes has, by path, an object to serve or an http.HandlerFunc.
	routes    map[string]any
	header    http.Header
	challenge string
	mustGuard bool
}

func newSite(t *testing.T, scheme string) *site {
	s := &site{}
	s.Server = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodGet && r.Method != http.MethodOptions && !strings.HasPrefix(r.URL.Path, "/mcp") {
			t.Errorf("%s %s could change something", r.Method, r.URL)
		}
		s.serve(w, r)
	}))
	t.Cleanup(s.Close)
	s.base = scheme + "://" + s.Listener.Addr().String()
	s.challenge = `Bearer resource_metadata="` + s.base + resourcePath + `"`
	s.resource = object{"resource": s.base + "/mcp", "authorization_servers": []string{s.base}}
	s.server = object{
		"issuer": s.base, "authorization_endpoint": s.base + "/authorize", "token_endpoint": s.base + "/token",
		"registration_endpoint": s.base + "/register", "jwks_uri": s.base + "/jwks",
		"response_types_supported": []string{"code"}, "code_challenge_methods_supported": []string{"S256"},
	}
	s.routes = map[string]any{
		"/mcp": http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("WWW-Authenticate", s.challenge)
			w.WriteHeader(http.StatusUnauthorized)
		}),
		resourcePath: s.resource, serverPath: s.server, "/jwks": object{"keys": []object{{"kty": "RSA"}}},
	}
	s.header = http.Header{
		"Access-Control-Allow-Origin": {"*"}, "Access-Control-Allow-Headers": {"Authorization, Content-Type"},
		"Access-Control-Expose-Headers": {"WWW-Authenticate"},
	}
	return s
}

func (s *site) serve(w http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body) // Until then, a handler is not told that the client left.
	for name, values := range s.header {
		w.Header()[name] = values
	}
	if r.Method == http.MethodOptions {
		return
	}
	switch route := s.routes[r.URL.Path].(type) {
	case http.HandlerFunc:
		route(w, r)
	case object:
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(route)
	default:
		http.NotFound(w, r)
	}
}

func (s *site) move(from, to string) {
	s.routes[to] = s.routes[from]
	delete(s.routes, from)
}

// issueFrom gives the issuer a path, and serves its metadata at one address.
func (s *site) issueFrom(path, metadataPath string) {
	s.resource["authorization_servers"], s.server["issuer"] = []string{s.base + path}, s.base+path
	s.move(serverPath, metadataPath)
}

func answer(status int, body string, header ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		for i := 0; i < len(header); i += 2 {
			w.Header().Set(header[i], header[i+1])
		}
		w.WriteHeader(status)
		_, _ = w.Write([]byte(body))
	}
}

func parse(t *testing.T, address string) *url.URL {
	t.Helper()
	u, err := parseURL(address)
	if err != nil {
		t.Fatal(err)
	}
	return u
}

// expect checks which steps warn or fail, as in "fail pkce, warn cors", that each
// has a fix, and that the report says text.
func expect(t *testing.T, r *Report, want, text string) {
	t.Helper()
	var got []string
	for _, s := range r.steps {
		if s.Status == Warn || s.Status == Fail {
			got = append(got, string(s.Status)+" "+s.Name)
			if s.Fix == "" {
				t.Errorf("%s has no fix", s.Name)
			}
		}
	}
	var out strings.Builder
	_ = r.WriteText(&out)
	if diff := cmp.Diff(want, strings.Join(got, ", ")); diff != "" || !strings.Contains(out.String(), text) {
		t.Errorf("want %q and the text %q in:\n%s", want, text, &out)
	}
}
