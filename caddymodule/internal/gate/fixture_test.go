package gate

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/internal/expect"
)

// fixture is a Gate with the MCP server /mcp, the API /api and the public paths
// /public/*. The users "member" and "teammate" have signed in.
type fixture struct {
	*Gate
	*world
	t *testing.T
	// A test may set these resources' fields, and call add for more.
	mcp, api *resource.Resource
	// upstream answers what is forwarded. At first it sends an empty 200.
	upstream http.HandlerFunc
	// inForce is what the gate's InForce returns. A test changes it to play a reload.
	inForce []*Gate
	// member is an access token of "member" for /mcp, and stored is their GitHub token.
	member, stored string
}

// run calls test under synctest's clock, so wait takes no time.
func run(t *testing.T, test func(f *fixture)) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t)
		f := &fixture{t: t, world: w, upstream: func(http.ResponseWriter, *http.Request) {}}
		f.Gate = &Gate{
			Table: &resource.Table{Issuer: issuer}, Streams: &Streams{}, Sealer: w.Keyring.Sealer,
			Bearers: w.Chain, Members: w.Members, Audit: w.auditLog, Metrics: w.Metrics,
			Announce: func(*http.Request, string, string) {},
			InForce:  func(Target) []*Gate { return f.inForce },
		}
		f.inForce = []*Gate{f.Gate}
		f.mcp = f.add("/mcp", resource.Resource{MCP: true})
		f.api = f.add("/api", resource.Resource{})
		expect.NoError(t, f.Table.AddPublic("/public/*"))
		f.signIn("teammate")
		f.stored = f.signIn("member")
		f.member = f.accessToken("member", "/mcp")
		test(f)
	})
}

// runEach gives each case a fixture of its own, for cases that change the world.
func runEach[Case any](t *testing.T, cases map[string]Case, test func(f *fixture, c Case)) {
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			run(t, func(f *fixture) { test(f, c) })
		})
	}
}

// add adds a resource under the site's rule.
func (f *fixture) add(path string, res resource.Resource) *resource.Resource {
	res.Policy.Site = orgRule
	expect.NoError(f.t, f.Table.Add(path, &res))
	return &res
}

// header reads lines of the form "Name: value".
func header(lines ...string) http.Header {
	h := http.Header{}
	for _, line := range lines {
		name, value, _ := strings.Cut(line, ":")
		h.Add(name, strings.TrimSpace(value))
	}
	return h
}

// request builds a request for a target such as "GET /mcp". The bearer may be "".
func request(target, bearer, body string, headers ...string) *http.Request {
	method, path, _ := strings.Cut(target, " ")
	r := httptest.NewRequest(method, issuer+path, strings.NewReader(body))
	r.Header = header(headers...)
	if bearer != "" {
		r.Header.Set("Authorization", "Bearer "+bearer)
	}
	return r
}

// result is the reply to a request, and what the upstream saw of it.
type result struct {
	*httptest.ResponseRecorder
	// verdict is the status and the audited cause of any refusal, such as "200" or
	// "401 expired". A reply that the gate broke off has "aborted" for its status.
	verdict string
	// forwarded is nil if the upstream was not called.
	forwarded *http.Request
	// received is as much of the body as the upstream could read.
	received string
}

type upstreamFunc func(http.ResponseWriter, *http.Request) error

func (u upstreamFunc) ServeHTTP(w http.ResponseWriter, r *http.Request) error { return u(w, r) }

func (f *fixture) get(path, bearer string, headers ...string) *result {
	return f.send(request("GET "+path, bearer, "", headers...))
}

// post sends JSON.
func (f *fixture) post(path, bearer, body string, headers ...string) *result {
	return f.send(request("POST "+path, bearer, body, append(headers, "Content-Type: application/json")...))
}

func (f *fixture) send(r *http.Request) (got *result) {
	got = &result{ResponseRecorder: httptest.NewRecorder()}
	logged := f.logs.Len()
	defer func() {
		got.verdict = fmt.Sprint(got.Code)
		if thrown := recover(); thrown != nil {
			expect.Equal(f.t, "panic", fmt.Sprint(thrown), http.ErrAbortHandler.Error())
			got.verdict = "aborted"
		}
		for _, entry := range f.logs.All()[logged:] {
			fields := entry.ContextMap()
			if fields["outcome"] == "refused" {
				got.verdict += fmt.Sprint(" ", fields["reason"])
			}
		}
	}()
	err := f.Serve(got.ResponseRecorder, r, r.URL, upstreamFunc(func(w http.ResponseWriter, r *http.Request) error {
		got.forwarded = r.Clone(r.Context())
		body, _ := io.ReadAll(r.Body) // A body that is cut off shows in received.
		got.received = string(body)
		f.upstream(w, r)
		return nil
	}))
	if err != nil {
		f.t.Errorf("Serve: %v", err)
	}
	return got
}

// answer makes the upstream send this reply.
func (f *fixture) answer(status int, body string, headers ...string) {
	f.upstream = func(w http.ResponseWriter, _ *http.Request) {
		for name, values := range header(headers...) {
			w.Header()[name] = append(w.Header()[name], values...)
		}
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

// wantForwarded checks that a request got through, and returns its headers there.
func (f *fixture) wantForwarded(what string, got *result) http.Header {
	f.t.Helper()
	if got.forwarded == nil {
		f.t.Fatalf("%s: not forwarded: %s %s", what, got.verdict, got.Body)
	}
	return got.forwarded.Header
}

// want checks a verdict, and that the request was forwarded only if that is "200".
func (f *fixture) want(what string, got *result, verdict string) {
	f.t.Helper()
	expect.Equal(f.t, what, got.verdict, verdict)
	expect.Equal(f.t, what+": forwarded", got.forwarded != nil, verdict == "200")
}

func (f *fixture) wantText(what, text, part string) {
	f.t.Helper()
	if !strings.Contains(text, part) {
		f.t.Errorf("%s: got %q, want it to contain %q", what, text, part)
	}
}
