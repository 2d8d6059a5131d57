package e2e

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// pastRecheck outwaits "recheck 1s".
func pastRecheck() { time.Sleep(1100 * time.Millisecond) }

func storedTokens(t *testing.T, s *rig.Stack) []string {
	t.Helper()
	files, err := filepath.Glob(filepath.Join(s.StateDir(), "secrets", "ghtok-*"))
	if err != nil {
		t.Fatal(err)
	}
	for i := range files {
		files[i] = filepath.Base(files[i])
	}
	return files
}

func TestEachRefusalAtSignInHasItsOwnReason(t *testing.T) {
	s := start(t, rig.Usual)
	s.GitHub.AddUser("invited")
	s.GitHub.SetMembership("acme", "invited", fakegithub.StatePending, fakegithub.RoleMember)
	s.GitHub.AddUser("billing")
	s.GitHub.SetMembership("acme", "billing", fakegithub.StateActive, fakegithub.RoleBillingManager)
	c := s.Register()

	sentBack(t, s, c.Authorize("outsider"), "access_denied", "outsider is not a member of acme")
	sentBack(t, s, c.Authorize("saml-pending"), "access_denied", "SAML", s.GitHubURL+"/orgs/acme/sso?authorization_request=")
	sentBack(t, s, c.Authorize("invited"), "access_denied", "pending")
	sentBack(t, s, c.Authorize("billing"), "access_denied", "billing manager")
	s.GitHub.SetAppRestricted("acme", true)
	sentBack(t, s, c.Authorize("member"), "access_denied", "has not approved")
	s.GitHub.SetAppRestricted("acme", false)

	for _, outage := range []fakegithub.Outage{fakegithub.OutageUnavailable, fakegithub.OutageNonsense} {
		browser := s.Browser()
		callback := browser.AtGitHub(browser.Submit(browser.Get(c.AuthorizeURL()), "decision", "allow"), "member")
		s.GitHub.SetOutage(outage)
		sentBack(t, s, browser.Get(callback).Location().Query(), "temporarily_unavailable", "GitHub is unavailable")
		s.GitHub.SetOutage(fakegithub.OutageOff)
	}
	equal(t, "GitHub tokens stored for refused users", len(storedTokens(t, s)), 0)
	c.SignIn("member")
	equal(t, "stored GitHub tokens", storedTokens(t, s), []string{"ghtok-user--geydami"})
}

func TestMembershipIsCheckedAtIssuanceRefreshAndEveryRequest(t *testing.T) {
	s := start(t, rig.Usual+"recheck 1s")
	c, onRequest := s.SignIn("member")
	onRefresh, code := c.SignIn("teammate"), c.Code("admin")
	for _, login := range []string{"member", "teammate", "admin"} {
		s.GitHub.RemoveMembership("acme", login)
	}
	pastRecheck()
	s.Get("/mcp", onRequest.Access).Expect(403, "access_denied", "not a member of acme")
	c.Refresh(onRefresh.Refresh).Expect(400, "invalid_grant", "not a member of acme")
	c.Redeem(code).Expect(400, "invalid_grant", "not a member of acme")
}

func TestUnprovenMembershipAndOutagesRefuseButRevokeNothing(t *testing.T) {
	s := start(t, rig.Usual+"recheck 1s")
	c, tokens := s.SignIn("member")
	for _, tc := range []struct {
		status int
		reason string
		set    func(on bool)
	}{
		{403, "/orgs/acme/sso", func(on bool) { s.GitHub.SetSAMLPending("acme", "member", on) }},
		{403, "has not approved", func(on bool) { s.GitHub.SetAppRestricted("acme", on) }},
		{503, "GitHub is unavailable", outage(s, fakegithub.OutageUnavailable)},
		{503, "GitHub is unavailable", outage(s, fakegithub.OutageNonsense)},
		{503, "GitHub is unavailable", outage(s, fakegithub.OutageHang)},
	} {
		tc.set(true)
		pastRecheck()
		for _, reply := range []rig.Reply{s.Get("/mcp", tokens.Access), c.Refresh(tokens.Refresh)} {
			reply.Expect(tc.status, tc.reason)
			equal(t, "has Retry-After", reply.Header.Get("Retry-After") != "", tc.status == 503)
		}
		tc.set(false)
		awaitStatus(s, "/mcp", tokens.Access, 200)
		tokens = c.Refresh(tokens.Refresh).Tokens()
	}
}

func outage(s *rig.Stack, kind fakegithub.Outage) func(on bool) {
	return func(on bool) {
		if s.GitHub.SetOutage(fakegithub.OutageOff); on {
			s.GitHub.SetOutage(kind)
		}
	}
}

func TestTeamAndUserRules(t *testing.T) {
	s := start(t, "allow team ACME/Platform\nallow user Outsider\nmcp /mcp")
	c := s.Register()
	equal(t, "groups", s.Get("/mcp", c.SignIn("teammate").Access).Echoed().Header["X-Forwarded-Groups"], []string{"acme/platform"})
	equal(t, "groups", s.Get("/mcp", c.SignIn("outsider").Access).Echoed().Header["X-Forwarded-Groups"], []string(nil))
	sentBack(t, s, c.Authorize("admin"), "access_denied", "not a member of acme/platform")
	sentBack(t, s, c.Authorize("saml-pending"), "access_denied", "SAML")
	s.GitHub.SetTeamMembership("acme", "platform", "member", fakegithub.StatePending)
	sentBack(t, s, c.Authorize("member"), "access_denied", "pending")
}

func TestAnInnerRuleNarrowsTheOuterOne(t *testing.T) {
	s := start(t, "allow org acme\nmcp /mcp {\n allow user teammate outsider\n}")
	c := s.Register()
	c.SignIn("teammate")
	sentBack(t, s, c.Authorize("member"), "access_denied", "allow user member")
	sentBack(t, s, c.Authorize("outsider"), "access_denied", "not a member of acme")
}

func TestNamesStayBoundToTheirIDs(t *testing.T) {
	s := start(t, "allow user outsider\nallow org acme\nmcp /mcp\nrecheck 1s")
	c, tokens := s.SignIn("outsider")
	c.SignIn("member")
	s.GitHub.RenameUser("outsider", "renamed")
	s.GitHub.AddUser("outsider")
	s.GitHub.RenameOrg("acme", "acme-old")
	s.GitHub.AddOrg("acme")
	s.GitHub.AddUser("squatter")
	s.GitHub.SetMembership("acme", "squatter", fakegithub.StateActive, fakegithub.RoleAdmin)
	s.Restart()
	pastRecheck()

	equal(t, "the renamed user", seenAs(s, "/mcp", tokens.Access), []string{"oauth", "renamed", "1003"})
	sentBack(t, s, c.Authorize("outsider"), "access_denied")
	sentBack(t, s, c.Authorize("squatter"), "access_denied", "another GitHub organization")
}

func TestAutomationKeysFollowTheirUsersMembership(t *testing.T) {
	s := start(t, rig.Usual+"api /team {\n allow team acme/platform\n}\nrecheck 1s\nautomation_key ci teammate "+rig.Key)
	s.Get("/api", rig.Key).Expect(200)
	s.Get("/team", rig.Key).Expect(403, "sign in with GitHub once")
	s.Process.AwaitOutput(t, "would outlive")

	s.SignIn("teammate")
	s.Get("/team", rig.Key).Expect(200)
	s.GitHub.RemoveMembership("acme", "teammate")
	pastRecheck()
	s.Get("/api", rig.Key).Expect(403, "not a member")

	// Losing the token does not bring the key back.
	s.GitHub.RevokeAppTokens("teammate")
	pastRecheck()
	s.Get("/api", rig.Key).Expect(403, "last seen")
}

func TestExpiringGitHubTokensAreRefreshedByOneCaller(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{Config: rig.Usual + "recheck 1s", GitHub: fakegithub.Options{TokenTTL: 4 * time.Second}})
	_, tokens := s.SignIn("member")
	time.Sleep(4100 * time.Millisecond)
	s.GitHub.ResetRequests()
	equal(t, "statuses", statuses(race(20, func(int) rig.Reply { return s.Get("/mcp", tokens.Access) })), map[int]int{200: 20})
	equal(t, "refreshes at GitHub", githubCalls(s, "/access_token"), 1)
}

func TestARevokedGitHubTokenStopsRefreshesUntilTheNextSignIn(t *testing.T) {
	s := start(t, rig.Usual+"recheck 1s")
	c, tokens := s.SignIn("member")
	s.GitHub.RevokeAppTokens("member")
	pastRecheck()
	s.Get("/mcp", tokens.Access).Expect(401, "Sign in again")
	c.Refresh(tokens.Refresh).Expect(400, "invalid_grant")
	// The loss is recorded first, so the refusals can be ahead of the erasing.
	rig.Eventually(t, "the dead token was erased", func() bool {
		_, err := os.Stat(filepath.Join(s.StateDir(), "secrets", "ghtok-user--geydami"))
		return os.IsNotExist(err)
	})
	s.SignIn("member")
	c.Refresh(tokens.Refresh).Expect(200)
}
