package caddymodule

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path"
	"strings"
	"testing"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// warmHandler returns a handler on real stores, and a bearer of each kind for /api.
func warmHandler(t testing.TB) (*handler, map[string]string) {
	t.Helper()
	const key = "olk_0123456789abcdefghijklmnopqrstuvwxyzABCDEFG"
	fake := fakegithub.New(fakegithub.Options{})
	server := httptest.NewServer(fake)
	t.Cleanup(server.Close)
	dir := t.TempDir()
	c, err := config.ParseCaddyfile(caddyfile.NewTestDispenser(fmt.Sprintf(`orglatch https://mcp.example.com {
		github id secret {
			url %s
		}
		allow org acme
		accept_github_tokens
		automation_key ci member:1001 %s
		mcp /mcp
		api /api {
			accept /mcp
		}
		api /open/secret
		public /* /api/health
		rate_limit off
		store sqlite %q
		secrets file %q
	}`, server.URL, key, dir+"/state.db", dir+"/secrets")))
	if err != nil {
		t.Fatal(err)
	}
	p, err := config.Compile(&c)
	if err != nil {
		t.Fatal(err)
	}
	s, err := openState(p.Storage)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Destruct() })
	g, pat := assemble(p, s, zap.NewNop()), fake.ClassicToken("member", "read:org")
	if _, err := g.members.Admit(t.Context(), membership.SignIn{Token: github.Token{Access: pat}, Policy: g.members.Site()}); err != nil {
		t.Fatal(err)
	}
	jwt, err := s.keyring.Mint(token.Claims{Type: token.Access, Issuer: p.Table.Issuer, Audience: p.Table.MCP[0].URL, UserID: 1001, Login: "member",
		Org: "acme", Scope: token.Scope, ClientID: token.NewID(), GrantID: token.NewID()}, time.Now(), time.Hour)
	if err != nil {
		t.Fatal(err)
	}
	started := &running{gateway: g, state: s}
	return &handler{start: func() (*running, error) { return started, nil }}, map[string]string{"jwt": jwt, "key": key, "raw": pat}
}

// BenchmarkGate measures the handler alone, warm, with the org check on.
func BenchmarkGate(b *testing.B) {
	h, bearers := warmHandler(b)
	for kind, bearer := range bearers {
		b.Run(kind, func(b *testing.B) {
			ctx, cancel := context.WithCancel(b.Context())
			defer cancel()
			w, r := httptest.NewRecorder(), httptest.NewRequestWithContext(ctx, "POST", "/mcp", nil)
			r.Header = http.Header{"Authorization": {"Bearer " + bearer}, "Content-Type": {"application/json"}, "Accept": {"application/json, text/event-stream"},
				"User-Agent": {"node"}, "Accept-Encoding": {"gzip"}, "Content-Length": {"120"}, "Mcp-Protocol-Version": {"2026-07-28"}}
			r = caddyhttp.PrepareRequest(r, caddy.NewReplacer(), w, nil)
			passed := 0
			var next caddyhttp.Handler = caddyhttp.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) error {
				passed++
				for _, name := range [...]string{"X-Forwarded-User-Id", "X-Forwarded-User", "X-Forwarded-Auth", "X-Forwarded-Client", "X-Forwarded-Groups"} {
					delete(r.Header, name)
				}
				return nil
			})
			b.ReportAllocs()
			for b.Loop() {
				_ = h.ServeHTTP(w, r, next)
			}
			if passed != b.N {
				b.Fatalf("%d of %d passed: %s", passed, b.N, w.Body)
			}
		})
	}
}

// readings returns what upstreams of different kinds could take a request target
// for: any order of these steps, up to three of them.
func readings(target string, depth int) []string {
	all := []string{target}
	if depth == 0 {
		return all
	}
	decoded, _ := url.PathUnescape(target)
	var bare []string
	for segment := range strings.SplitSeq(target, "/") {
		name, _, _ := strings.Cut(segment, ";")
		bare = append(bare, name)
	}
	cut := target[:strings.IndexAny(target+"?", "?#\x00")]
	for _, next := range []string{decoded, path.Clean(target), strings.ToLower(target), strings.ReplaceAll(target, `\`, "/"), strings.Join(bare, "/"), cut} {
		if next != target && next != "" {
			all = append(all, readings(next, depth-1)...)
		}
	}
	return all
}

// expectGuarded sends a target with no valid bearer. If it reaches the upstream,
// no reading of it may be protected. It reports whether it did.
func expectGuarded(t *testing.T, h *handler, target, authorization string) (reached bool) {
	t.Helper()
	u, err := url.ParseRequestURI(target)
	if err != nil {
		return false
	}
	w, r := httptest.NewRecorder(), httptest.NewRequest("GET", "/", nil)
	r.URL, r.Header = u, http.Header{"Authorization": {authorization}, "X-Forwarded-User-Id": {"1001"}}
	_ = h.ServeHTTP(w, caddyhttp.PrepareRequest(r, caddy.NewReplacer(), w, nil), caddyhttp.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) error {
		reached = true
		for _, read := range readings(r.URL.EscapedPath(), 3) {
			for _, protected := range []string{"/mcp/", "/api/", "/open/secret/"} {
				if read != "/api/health" && strings.HasPrefix(read+"/", protected) || r.Header["X-Forwarded-User-Id"] != nil {
					t.Fatalf("%q with %.30q reached the upstream, which can read it as %q", target, authorization, read)
				}
			}
		}
		return nil
	}))
	if w.Code >= 500 {
		t.Fatalf("%q: %d %s", target, w.Code, w.Body)
	}
	return reached
}

func TestNothingReachesAProtectedPathWithoutAValidBearer(t *testing.T) {
	h, bearers := warmHandler(t)
	jwt := bearers["jwt"]
	invalid := []string{"", "Bearer", "Basic " + bearers["key"], "Bearer " + bearers["key"] + "x", "Bearer " + jwt[:strings.LastIndex(jwt, ".")+1], "Bearer x " + jwt}
	pieces := strings.Fields(`/ / / / / / mcp api open secret health x MCP Api . .. ; ;x \ %2f %2F %5c %2e %252e %252f %3b %3f %23 %00 %20 %6dcp %61pi ? # %`)
	random, reached := rand.New(rand.NewPCG(7, 7)), 0
	for range 60_000 {
		target := "/"
		for range 1 + random.IntN(7) {
			target += pieces[random.IntN(len(pieces))]
		}
		if expectGuarded(t, h, target, invalid[random.IntN(len(invalid))]) {
			reached++
		}
	}
	if reached < 5000 {
		t.Errorf("only %d targets were public, so this shows little", reached)
	}
}

func FuzzPathAndAuthorization(f *testing.F) {
	h, _ := warmHandler(f)
	for _, target := range []string{"/mcp", "/x/..%2fmcp", "/open/;/secret", "/api/health/../x", "//api", "/%256dcp", `/open\secret`, "*"} {
		f.Add(target, "Bearer ey.e30.")
	}
	f.Add("/api", "bEaReR \t ghp_")
	f.Fuzz(func(t *testing.T, target, authorization string) { expectGuarded(t, h, target, authorization) })
}
