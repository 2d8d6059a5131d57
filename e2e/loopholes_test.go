package e2e

import (
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

func TestAWeakTokenCannotSignItsUserOut(t *testing.T) {
	s := start(t, rig.Usual+"accept_github_tokens")
	c, tokens := s.SignIn("member")
	s.Post("/api/auth/github/sign-out", s.GitHub.ClassicToken("member"), "").Expect(403)
	c.Refresh(tokens.Refresh).Expect(200)
}

func TestRefusedSignInsDoNotPushOutTheStoredToken(t *testing.T) {
	s := start(t, teamConfig)
	c, _ := signInTo(s, "/mcp", "member")
	stored := s.GitHub.AppTokens("member")
	c.Resource = s.URL + "/team"
	sentBack(t, s, c.Authorize("member"), "access_denied")
	rig.Eventually(t, "the refused token was revoked", func() bool { return len(s.GitHub.AppTokens("member")) == 1 })
	equal(t, "tokens at GitHub", s.GitHub.AppTokens("member"), stored)
}

func TestARequestLeftOutOfTheAccessLogIsAudited(t *testing.T) {
	s := start(t, rig.Usual)
	s.Get("/api/quietly", s.Session("member"), "Referer", "code=").Expect(200)
	s.Process.AwaitOutput(t, `"login":"member","resource":"`+s.URL+`/api/quietly"`)
}

func TestAStreamThatOutlivesItsGrantCanStillBeSeenAndEnded(t *testing.T) {
	s := start(t, rig.Usual+"access_token_ttl 3s\nrefresh_token_ttl 1s 1s")
	_, tokens := s.SignIn("member")
	stream := s.OpenStream("/mcp", tokens.Access)
	time.Sleep(3 * time.Second)
	stream.ExpectOpen()
	equal(t, "grants", len(listGrants(s)), 1)
	command(s, "grants", "revoke", "--user", "member")
	stream.ExpectClosed()
}

func TestAStreamFromBeforeTheToolRulesIsClosed(t *testing.T) {
	s := start(t, rig.Usual)
	_, tokens := s.SignIn("member")
	stream := s.OpenStream("/mcp", tokens.Access)
	s.Config = toolConfig
	s.Reload()
	stream.ExpectClosed()
}

func TestAnMCPServerThatLacksTheGitHubTokenSendsTheUserToSignIn(t *testing.T) {
	s := start(t, "allow org acme\nmcp /mcp {\n pass_github_token Authorization\n}")
	_, tokens := s.SignIn("member")
	s.Get("/mcp?status=401", tokens.Access).Expect(502)
	s.Post("/api/auth/github/sign-out", tokens.Access, "").Expect(204)
	contains(t, "challenge", s.Get("/mcp?status=401", tokens.Access).Expect(401).Header.Get("WWW-Authenticate"), "resource_metadata")
}
