package e2e

import (
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// upgradeStories each begin on a release, with a user of their own, and return
// what must hold after the upgrade. The endings run in reverse order, so the
// codes of the last story are still fresh.
var upgradeStories = []struct {
	user  string
	begin func(t *testing.T, s *rig.Stack, login string) (ending func())
}{
	{"signed-in", everyBearerStillWorks},
	{"never-signed-in", anUncheckedKeyStillWorks},
	{"revoked", revokedTokensStayRevoked},
	{"ended-by-admin", endedSessionsStayEnded},
	{"refreshed", spentTokensStaySpent},
	{"blocked", aBlockHoldsUntilItIsLifted},
	{"signed-out", aSignOutHolds},
	{"left", aLeaverStaysOut},
	{"signed-out-and-left", aLeaversKeyStaysStopped},
	{"squatter", namesStayBound},
	{"half-way", unfinishedSignInsFinish},
}

func everyBearerStillWorks(t *testing.T, s *rig.Stack, login string) func() {
	h := signInEveryWay(s, login)
	seen := func() (all [][]string) {
		for _, bearer := range h.bearers() {
			header := s.Get("/github", bearer).Echoed().Header
			for _, name := range []string{"User", "User-Id", "Auth", "Client", "Groups", "Access-Token"} {
				all = append(all, header["X-Forwarded-"+name])
			}
		}
		return all
	}
	before := seen()
	grants := listGrants(s, "--user", login)
	return func() {
		equal(t, "what the upstream is told", seen(), before)
		contains(t, "the user's tokens at GitHub", strings.Join(s.GitHub.AppTokens(login), " "), passedToken(s, h.session))
		listed := listGrants(s, "--user", login)
		equal(t, "the grant", []any{len(listed), listed[0].ID, listed[0].Created}, []any{1, grants[0].ID, grants[0].Created})
		h.client.Refresh(h.tokens.Refresh, "client_secret", "wrong").Expect(401, "invalid_client")
		s.Get("/mcp", h.client.Refresh(h.tokens.Refresh).Tokens().Access).Expect(200)
		s.Get("/mcp", h.client.SignIn(login).Access).Expect(200)

		s.GitHub.RemoveMembership("acme", login)
		h.expect(s, 403, "not a member")
	}
}

func anUncheckedKeyStillWorks(_ *testing.T, s *rig.Stack, login string) func() {
	s.Get("/api", keyOf(login)).Expect(200)
	return func() { s.Get("/api", keyOf(login)).Expect(200) }
}

// The config allows the user "outsider" and the org "beta". Others take both names.
func namesStayBound(t *testing.T, s *rig.Stack, login string) func() {
	s.GitHub.RemoveMembership("acme", login)
	s.GitHub.SetMembership("beta", "admin", fakegithub.StateActive, fakegithub.RoleMember)
	s.SignIn("admin")
	c, _ := s.SignIn("outsider")
	s.GitHub.RenameUser("outsider", "renamed")
	s.GitHub.AddUser("outsider")
	s.GitHub.RenameOrg("beta", "beta-old")
	s.GitHub.AddOrg("beta")
	s.GitHub.SetMembership("beta", login, fakegithub.StateActive, fakegithub.RoleAdmin)
	return func() {
		sentBack(t, s, c.Authorize("outsider"), "access_denied")
		sentBack(t, s, c.Authorize(login), "access_denied", "another GitHub organization")
		equal(t, "the renamed user", seenAs(s, "/mcp", c.SignIn("renamed").Access), []string{"oauth", "renamed", "1003"})
	}
}

func unfinishedSignInsFinish(_ *testing.T, s *rig.Stack, login string) func() {
	c := s.Register()
	mcpBrowser := s.Browser()
	consented := mcpBrowser.Submit(mcpBrowser.Get(c.AuthorizeURL()), "decision", "allow")
	callback := mcpBrowser.AtGitHub(consented, login)
	webBrowser := s.Browser()
	webCode := webBrowser.WebSignIn(login).Get("code")
	pending := c.Code(login)
	spent := c.Code(login)
	redeemed := c.Redeem(spent).Tokens()
	return func() {
		s.Get("/api", webBrowser.Exchange(webCode).Expect(200).Field("session_token")).Expect(200)
		s.Get("/mcp", c.Redeem(pending).Tokens().Access).Expect(200)
		c.Redeem(spent).Expect(400, "invalid_grant")
		s.Get("/mcp", redeemed.Access).Expect(401)
		c.Redeem(mcpBrowser.Get(callback).Location().Query().Get("code")).Expect(200)
	}
}
