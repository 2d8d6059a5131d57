package e2e

import (
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// These are the upgradeStories in which the release has ended some access.

func revokedTokensStayRevoked(_ *testing.T, s *rig.Stack, login string) func() {
	c, accessOnly := s.SignIn(login)
	byClient := c.SignIn(login)
	byAdmin := c.SignIn(login)
	c.Revoke(accessOnly.Access).Expect(200)
	c.Revoke(byClient.Refresh).Expect(200)
	command(s, "grants", "revoke", "--grant", grantID(byAdmin))
	return func() {
		s.Get("/mcp", accessOnly.Access).Expect(401)
		c.Refresh(accessOnly.Refresh).Expect(200)
		for _, tokens := range []rig.Tokens{byClient, byAdmin} {
			s.Get("/mcp", tokens.Access).Expect(401)
			c.Refresh(tokens.Refresh).Expect(400, "invalid_grant")
		}
	}
}

func endedSessionsStayEnded(_ *testing.T, s *rig.Stack, login string) func() {
	ended := s.Session(login)
	command(s, "grants", "revoke", "--user", login)
	later := s.Session(login)
	return func() {
		s.Get("/api", ended).Expect(401)
		s.Get("/api", later).Expect(200)
	}
}

func spentTokensStaySpent(_ *testing.T, s *rig.Stack, login string) func() {
	c, spent := s.SignIn(login)
	successor := c.Refresh(spent.Refresh).Tokens()
	return func() {
		s.Get("/mcp", successor.Access).Expect(200)
		c.Refresh(spent.Refresh).Expect(400, "already used")
		s.Get("/mcp", successor.Access).Expect(401)
		c.Refresh(successor.Refresh).Expect(400, "invalid_grant")
	}
}

func aBlockHoldsUntilItIsLifted(t *testing.T, s *rig.Stack, login string) func() {
	h := signInEveryWay(s, login)
	command(s, "users", "block", login)
	return func() {
		h.expect(s, 403, "blocked")
		h.client.Refresh(h.tokens.Refresh).Expect(400, "blocked")
		sentBack(t, s, h.client.Authorize(login), "access_denied", "blocked")
		command(s, "users", "unblock", login)
		h.expect(s, 200)
		h.client.Refresh(h.tokens.Refresh).Expect(200)
	}
}

func aSignOutHolds(_ *testing.T, s *rig.Stack, login string) func() {
	h := signInEveryWay(s, login)
	s.Post("/api/auth/github/sign-out", h.session, "").Expect(204)
	return func() {
		s.Get("/api", h.session).Expect(401)
		h.client.Refresh(h.tokens.Refresh).Expect(400, "invalid_grant")
		s.Get("/api", h.key).Expect(200)
		s.Get("/api/auth/github", h.key).Expect(200, "signed_out")
		s.Get("/github", s.Session(login)).Expect(200)
	}
}

func aLeaverStaysOut(_ *testing.T, s *rig.Stack, login string) func() {
	h := signInEveryWay(s, login)
	s.GitHub.RemoveMembership("acme", login)
	h.expect(s, 403)
	return func() {
		h.expect(s, 403, "not a member")
		// Rejoining brings back neither the grant nor the session.
		s.GitHub.SetMembership("acme", login, fakegithub.StateActive, fakegithub.RoleMember)
		s.Get("/api", s.Session(login)).Expect(200)
		s.Get("/api", h.tokens.Access).Expect(401)
		s.Get("/api", h.session).Expect(401)
		h.client.Refresh(h.tokens.Refresh).Expect(400, "invalid_grant")
	}
}

// With no GitHub token to ask with, the stored departure is all that stops the key.
func aLeaversKeyStaysStopped(_ *testing.T, s *rig.Stack, login string) func() {
	s.Post("/api/auth/github/sign-out", s.Session(login), "").Expect(204)
	s.GitHub.RemoveMembership("acme", login)
	s.Get("/api", keyOf(login)).Expect(403, "last seen")
	return func() { s.Get("/api", keyOf(login)).Expect(403, "last seen") }
}
