package e2e

import (
	"database/sql"
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

const trustLoopback = "servers {\n trusted_proxies static 127.0.0.1/32\n}"

func junkToken(i int) string { return fmt.Sprintf("ghp_%036d", i) }

func TestTheRateLimitIsPerClientAddressAndSparesSignedInUsers(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{Config: rig.Usual + "accept_github_tokens\nrate_limit 10 1h", Global: trustLoopback})
	c, tokens := s.SignIn("member")
	pat := s.GitHub.ClassicToken("member", "read:org")
	s.Get("/api", pat).Expect(200)
	s.GitHub.ResetRequests()

	junk := statuses(race(40, func(i int) rig.Reply { return s.Get("/mcp", junkToken(i)) }))
	if junk[401] > 10 || junk[401]+junk[429] != 40 || len(s.GitHub.Requests()) != junk[401] {
		t.Errorf("statuses %v, with %d calls to GitHub", junk, len(s.GitHub.Requests()))
	}
	const registration = `{"redirect_uris":["` + rig.Redirect + `"]}`
	// The failures have cost the neighbours no sign-in, and a dead token is still told so.
	neighbour, dead := s.SignIn("teammate")
	neighbour.Revoke(dead.Refresh).Expect(200)
	neighbour.Refresh(dead.Refresh).Expect(400, "invalid_grant")
	for range 10 {
		s.Post("/oauth/register", "", registration)
	}
	for _, reply := range []rig.Reply{s.Post("/oauth/register", "", registration), s.Browser().Get(c.AuthorizeURL()), s.Get("/auth/github/authorize", ""),
		s.Get("/mcp", "junk"), c.Refresh("junk"), c.Revoke("junk"), s.Post("/api/auth/session/exchange", "", "{}")} {
		equal(t, "has Retry-After", reply.Expect(429, "rate_limit").Header.Get("Retry-After") != "", true)
	}

	s.Get("/mcp", "").Expect(401)
	s.Post("/oauth/register", "", registration, "X-Forwarded-For", "203.0.113.7").Expect(201)
	for range 20 {
		tokens = c.Refresh(tokens.Refresh).Tokens()
		s.Get("/mcp", tokens.Access).Expect(200)
		s.Get("/api", pat).Expect(200)
	}
}

func TestAForwardedAddressCountsOnlyFromATrustedProxy(t *testing.T) {
	s := start(t, rig.Usual+"rate_limit 3 1h")
	equal(t, "statuses", statuses(race(10, func(i int) rig.Reply { return s.Get("/mcp", "junk", "X-Forwarded-For", fmt.Sprint("203.0.113.", i)) })), map[int]int{401: 3, 429: 7})
	equal(t, "refusals in the audit log", strings.Count(s.Log.String(), `"event":"refusal"`) <= 3, true)
}

func TestAKnownOutsiderCannotFillTheAuditLog(t *testing.T) {
	s := start(t, rig.Usual+"accept_github_tokens\nrate_limit 3 1h")
	pat := s.GitHub.ClassicToken("outsider", "read:org")
	for range 10 {
		s.Get("/api", pat).Expect(403)
	}
	// Somebody else at the same address has a share of their own.
	s.Get("/api", s.GitHub.ClassicToken("saml-pending", "read:org")).Expect(403)
	s.Process.AwaitOutput(t, `"login":"saml-pending"`)
	equal(t, "refusals in the audit log", strings.Count(s.Log.String(), `"event":"refusal"`), 4)
}

func TestAnOutageAtGitHubIsNotChargedToTheCaller(t *testing.T) {
	s := start(t, rig.Usual+"accept_github_tokens\nrate_limit 3 1h")
	pat := s.GitHub.ClassicToken("member", "read:org")
	s.GitHub.SetOutage(fakegithub.OutageUnavailable)
	for range 10 {
		s.Get("/api", pat).Expect(503)
	}
}

func TestMadeUpCodesCannotUseUpTheAppsQuotaAtGitHub(t *testing.T) {
	s := start(t, rig.Usual+"rate_limit 300 1h")
	browser := s.Browser()
	var states []string
	for range 40 {
		states = append(states, browser.Get("/auth/github/authorize").Location().Query().Get("state"))
	}
	for _, state := range states {
		browser.Get("/auth/github/callback?code=x&state=" + url.QueryEscape(state))
	}
	if calls := githubCalls(s, "/access_token"); calls < 1 || calls > 10 {
		t.Errorf("%d exchanges reached GitHub", calls)
	}
}

// Each request claims another address, so only the overall bounds hold it back.
func TestAFloodLeavesMemoryDiskAndGitHubCallsBounded(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{Config: rig.Usual + "accept_github_tokens", Global: trustLoopback + "\nlog audit {\n include http.handlers.orglatch.audit\n output discard\n}", Quiet: true, GitHub: fakegithub.Options{NoRateLimits: true}})
	c, tokens := s.SignIn("member")
	client, before := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 16}}, s.Process.Memory(t)
	defer client.CloseIdleConnections()
	flood := func(n int, method, path string, request func(i int) (bearer, body string)) map[int]int {
		replies := make([]rig.Reply, n)
		var senders sync.WaitGroup
		for first := range 8 {
			senders.Go(func() {
				for i := first; i < n; i += 8 {
					bearer, body := request(i)
					replies[i].Status = rig.Send(t, client, rig.Request(t, method, s.URL+path, body, "Authorization", rig.Bearer(bearer), "X-Forwarded-For", fmt.Sprintf("2001:db8:%x::1", i))).Status
				}
			})
		}
		for range 10 {
			tokens = c.Refresh(tokens.Refresh).Tokens()
			s.Get("/mcp", tokens.Access).Expect(200)
		}
		senders.Wait()
		return statuses(replies)
	}

	begun := time.Now()
	lookups := flood(4000, "GET", "/mcp", func(i int) (string, string) { return junkToken(i), "" })
	if allowed := 1000 * (1 + time.Since(begun).Minutes()); float64(githubCalls(s, "/user")) > allowed+10 || lookups[401]+lookups[429] != 4000 {
		t.Errorf("%d calls to GitHub, and statuses %v", githubCalls(s, "/user"), lookups)
	}
	equal(t, "forged tokens", flood(4000, "GET", "/mcp", func(i int) (string, string) { return fmt.Sprint("ey", i, strings.Repeat("A", 8000)), "" }), map[int]int{401: 4000})
	equal(t, "registrations", flood(11_000, "POST", "/oauth/register", func(int) (string, string) { return "", `{"redirect_uris":["` + rig.Redirect + `"]}` }), map[int]int{201: 11_000})

	db, err := sql.Open("sqlite", "file:"+filepath.Join(s.StateDir(), "state.db")+"?mode=ro")
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	var clients int
	if err := db.QueryRow(`SELECT COUNT(*) FROM clients`).Scan(&clients); err != nil || clients > 10_201 {
		t.Errorf("%d clients are kept: %v", clients, err)
	}
	if grown := s.Process.Memory(t) - before; grown > 80 {
		t.Errorf("memory grew by %.0f MB", grown)
	}
	// Neither the old client nor a new one is locked out.
	c.Refresh(tokens.Refresh).Expect(200)
	s.SignIn("teammate")
}

func TestOversizedInputIsRefused(t *testing.T) {
	s := start(t, rig.Usual)
	c := s.Register()
	s.Get("/mcp", strings.Repeat("x", 8193)).Expect(400, "8192")
	s.Post("/oauth/register", "", strings.Repeat(" ", 64<<10+1)).Expect(413)
	s.Post("/oauth/register", "", `{"redirect_uris":[`+strings.Repeat(`"http://localhost/",`, 20)+`"http://localhost/"]}`).Expect(400, "20")
	s.Post("/oauth/register", "", `{"redirect_uris":["http://localhost/`+strings.Repeat("x", 1024)+`"]}`).Expect(400, "1024")
	s.Post("/api/auth/session/exchange", "", strings.Repeat(" ", 4<<10+1)).Expect(413)
	s.Browser().Get(c.AuthorizeURL("x", strings.Repeat("x", 16<<10))).Expect(400, "16 KiB")
	contains(t, "description", s.Browser().Get(c.AuthorizeURL("state", strings.Repeat("x", 4097))).Location().Query().Get("error_description"), "state", "4096")
}
