package e2e

import (
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func TestAProofIsRenewedOnceAndConditionally(t *testing.T) {
	s := start(t, rig.Usual+"recheck 10s")
	_, tokens := s.SignIn("member")
	time.Sleep(10100 * time.Millisecond)
	s.GitHub.ResetRequests()
	equal(t, "statuses", statuses(race(30, func(int) rig.Reply { return s.Get("/mcp", tokens.Access) })), map[int]int{200: 30})
	var calls []any
	for _, request := range s.GitHub.Requests() {
		calls = append(calls, request.Path, request.Status)
	}
	equal(t, "calls to GitHub", calls, []any{"/api/v3/user", 304, "/api/v3/user/memberships/orgs/acme", 304})
}

func TestAnActiveUserDoesNotWaitForGitHub(t *testing.T) {
	s := start(t, rig.Usual+"recheck 20s")
	_, tokens := s.SignIn("member")
	time.Sleep(10100 * time.Millisecond)
	s.GitHub.ResetRequests()
	s.GitHub.SetOutage(fakegithub.OutageUnavailable)
	s.Get("/mcp", tokens.Access).Expect(200)
	rig.Eventually(t, "the renewal began in the background", func() bool { return len(s.GitHub.Requests()) > 0 })
}

func TestGitHubsRateLimitsAreObeyed(t *testing.T) {
	t.Parallel()
	for _, limit := range []func(*fakegithub.Server){
		func(gh *fakegithub.Server) { gh.StartSecondaryLimit(time.Hour) },
		func(gh *fakegithub.Server) { gh.RenameUser("member", "changed"); gh.SetQuota("changed", 0) },
	} {
		s := rig.Start(t, rig.Options{Config: rig.Usual + "recheck 1s"})
		c, tokens := s.SignIn("member")
		limit(s.GitHub)
		pastRecheck()
		s.GitHub.ResetRequests()
		for range 10 {
			if wait := s.Get("/mcp", tokens.Access).Expect(503, "rate limit").Header.Get("Retry-After"); len(wait) < 4 {
				t.Errorf("Retry-After is %q, want most of an hour", wait)
			}
		}
		c.Refresh(tokens.Refresh).Expect(503)
		equal(t, "calls to GitHub", len(s.GitHub.Requests()), 1)
	}
}

func TestOneStray401FromGitHubSignsNobodyOut(t *testing.T) {
	t.Parallel()
	s := rig.Prepare(t, rig.Options{Config: rig.Usual + "recheck 1s"})
	var stray atomic.Bool
	s.Env = append(s.Env, "GITHUB_URL="+rig.Serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if stray.Swap(false) {
			r.Header.Set("Authorization", "Bearer "+junkToken(0))
		}
		s.GitHub.ServeHTTP(w, r)
	})).URL)
	s.Run()
	_, tokens := s.SignIn("member")
	pastRecheck()
	stray.Store(true)
	s.Get("/mcp", tokens.Access).Expect(200)
	equal(t, "the 401 is still to come", stray.Load(), false)
}

func TestARevokedGitHubTokenIsFoundWhereNoRuleNeedsAProof(t *testing.T) {
	s := start(t, "allow user member\nrecheck 1s\nmcp /mcp {\n pass_github_token\n}")
	_, tokens := s.SignIn("member")
	s.GitHub.RevokeAppTokens("member")
	rig.Eventually(t, "the dead token was no longer handed on", func() bool {
		return s.Get("/mcp", tokens.Access).Echoed().Header.Get("X-Forwarded-Access-Token") == ""
	})
}
