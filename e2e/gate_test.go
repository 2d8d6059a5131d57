package e2e

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

func TestChallenges(t *testing.T) {
	s := start(t, rig.Usual)
	metadata := `resource_metadata="` + s.URL + `/.well-known/oauth-protected-resource/mcp", scope="mcp:invoke"`

	for _, authorization := range []string{"", "Bearer", "Basic dXNlcjpwYXNz"} {
		reply := s.Do("POST", "/mcp", "{}", "Authorization", authorization).Expect(401, "Bearer token required")
		equal(t, "challenge", reply.Header.Get("WWW-Authenticate"), "Bearer "+metadata)
	}
	equal(t, "an API's challenge", s.Get("/api/x", "").Expect(401).Header.Get("WWW-Authenticate"), "Bearer")
	contains(t, "challenge", s.Get("/mcp", "junk").Expect(401, `"invalid_token"`).Header.Get("WWW-Authenticate"), `error="invalid_token"`, metadata)

	_, tokens := s.SignIn("member")
	s.Get("/mcp?access_token="+tokens.Access, "").Expect(401, "Bearer token required")
	s.Get("/mcp", tokens.Access, "Authorization", "Bearer other").Expect(400, "more than one")
	equal(t, "requests that reached the upstream", s.Echo.Requests.Load(), int64(0))
	s.Do("GET", "/mcp", "", "Authorization", "bearer  "+tokens.Access).Expect(200)
}

// rawStatus sends a request target exactly as written.
func rawStatus(t *testing.T, s *rig.Stack, target string) int {
	t.Helper()
	conn, err := net.Dial("tcp", s.Address)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	fmt.Fprintf(conn, "GET %s HTTP/1.1\r\nHost: %s\r\nConnection: close\r\n\r\n", target, s.Address)
	resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	return resp.StatusCode
}

func TestUnnamedPathsGet404AndAreNeverProxied(t *testing.T) {
	s := start(t, rig.Usual+"automation_key ci member "+rig.Key)
	for _, path := range []string{"/", "/mcpx", "/apix/y", "/open", "/oauth/other", "/.well-known/other"} {
		s.Get(path, rig.Key).Expect(404, `"not_found"`)
	}
	equal(t, "requests that reached the upstream", s.Echo.Requests.Load(), int64(0))
	s.Get("/open/a/b", "").Echoed()
	s.Get("/healthz", "").Expect(200)
	s.Get("/readyz", "").Expect(200)
}

func TestNoSpellingOfAProtectedPathIsPublic(t *testing.T) {
	s := start(t, "allow org acme\nmcp /mcp\napi /api\npublic /* /api/health")
	for _, target := range []string{"/mcp", "/mcp/", "/MCP", "//mcp", "/./mcp", "/x/../mcp", "/x/%2e%2e/mcp", "/x/..%2fmcp", "/%6dcp", "/%256dcp", "/mcp;x", "/;x/mcp",
		"/mcp%2fx", `/mcp\x`, "/mcp%00", "/mcp%20", "/mcp.", "/mcp%3fx", "/x/..;/mcp", "/api/health/", "/api/health/x", "/api/HEALTH", "/api/health/../x", "/ap%C4%B1/x", s.URL + "/mcp"} {
		if status := rawStatus(t, s, target); status != 400 && status != 401 {
			t.Errorf("%s: status %d, want 400 or 401", target, status)
		}
	}
	equal(t, "requests that reached the upstream", s.Echo.Requests.Load(), int64(0))
	for _, target := range []string{"/", "/api/health", "/mcpx", "/docs/a%2Fb", "/docs//x", "/caf%C3%A9"} {
		equal(t, target, rawStatus(t, s, target), 200)
	}
}

func TestTheGateSeesTheURLAheadOfRewrites(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{Site: "uri strip_prefix /api\nreverse_proxy {$UPSTREAM}"})
	s.Get("/api/open/x", "").Expect(401)
	_, tokens := s.SignIn("member")
	equal(t, "URI", s.Get("/api/x", tokens.Access).Echoed().URI, "/x")
}

func TestUpstreamGetsTheIdentityAndTheOriginalBearer(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{
		Config: rig.Usual + "api /team {\n allow team acme/platform\n}",
		Site:   "reverse_proxy {$UPSTREAM} {\n header_up Placeholders \"{http.auth.user.id} {http.auth.user.login}\"\n}",
	})
	c, tokens := s.SignIn("teammate")
	forged := []string{"X-Forwarded-User", "admin", "x-forwarded-user-id", "1", "X_Forwarded_Groups", "acme/admins", "X-Forwarded-Auth", "x", "X-Forwarded-Client", "x",
		"X-Forwarded-Email", "x", "Remote-User", "admin", "X-Auth-Request-User", "admin", "X-Forwarded-Access-Token", "x", "X-Original-URL", "/api",
		"Connection", "X-Forwarded-User, X-Forwarded-User-Id, Authorization, Upgrade", "Upgrade", "h2c",
		"Cookie", "theme=dark; orglatch_consent=a; __Host-orglatch_state_1=b; app=1", "User-Agent", "e2e", "Accept-Encoding", "identity"}
	relevant := func(h http.Header) http.Header {
		for _, name := range []string{"X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto", "Via", "User-Agent", "Accept-Encoding"} {
			h.Del(name)
		}
		return h
	}

	equal(t, "headers", relevant(s.Get("/mcp", tokens.Access, forged...).Echoed().Header), http.Header{
		"Authorization": {"Bearer " + tokens.Access}, "X-Forwarded-User-Id": {"1002"}, "X-Forwarded-User": {"teammate"},
		"X-Forwarded-Groups": {"acme,acme/platform"}, "X-Forwarded-Auth": {"oauth"}, "X-Forwarded-Client": {c.ID},
		"Placeholders": {"1002 teammate"}, "Cookie": {"theme=dark; app=1"},
	})
	public := relevant(s.Get("/open/x", "", forged...).Echoed().Header)
	public.Del("Placeholders")
	equal(t, "headers on a public path", public, http.Header{"Cookie": {"theme=dark; app=1"}})
}

func TestAnAPIsOwn401PassesThrough(t *testing.T) {
	s := start(t, rig.Usual)
	_, tokens := s.SignIn("member")
	equal(t, "challenge", s.Get("/api/x?status=401", tokens.Access).Expect(401, `"URI"`).Header.Get("WWW-Authenticate"), `Bearer realm="upstream"`)
}

func TestStreamsFlowUnbufferedAndBodiesWhole(t *testing.T) {
	s := start(t, rig.Usual)
	_, tokens := s.SignIn("member")
	s.OpenStream("/mcp", tokens.Access)
	s.OpenStream("/api", tokens.Access)
	body := strings.Repeat("not JSON ", 1<<17)
	equal(t, "the body arrived whole", s.Post("/mcp", tokens.Access, body).Echoed().Body == body, true)
}

func TestAKnownTokenCostsNoCall(t *testing.T) {
	s := start(t, rig.Usual+"accept_github_tokens\nautomation_key ci member "+rig.Key)
	_, tokens := s.SignIn("member")
	bearers := []string{tokens.Access, rig.Key, s.GitHub.ClassicToken("teammate", "read:org")}
	for _, bearer := range bearers {
		s.Get("/mcp", bearer).Expect(200)
	}
	// The upkeep that follows a start makes calls of its own, which can fall in a round.
	rig.Eventually(t, "a round of requests made no call to the stores or GitHub", func() bool {
		before, githubBefore := storageCalls(s), len(s.GitHub.Requests())
		for _, bearer := range bearers {
			equal(t, "statuses", statuses(race(20, func(int) rig.Reply { return s.Get("/mcp", bearer) })), map[int]int{200: 20})
		}
		return slices.Equal(storageCalls(s), before) && len(s.GitHub.Requests()) == githubBefore
	})
}

func metrics(s *rig.Stack) string {
	return rig.Send(s.T, rig.Plain, rig.Request(s.T, "GET", s.AdminURL()+"/metrics", "")).Expect(200, "orglatch_store_seconds_count").Body
}

func storageCalls(s *rig.Stack) (counts []string) {
	for line := range strings.Lines(metrics(s)) {
		if strings.HasPrefix(line, "orglatch_") && strings.Contains(line, "_seconds_count") {
			counts = append(counts, line)
		}
	}
	return counts
}
