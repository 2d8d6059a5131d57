package fakegithub_test

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

const ownMembership = "/user/memberships/orgs/acme"

func TestMembershipAnswers(t *testing.T) {
	f := start(t, fakegithub.Options{})
	for _, login := range []string{"invited", "billing", "nested"} {
		f.AddUser(login)
	}
	f.SetTeamMembership("acme", "platform", "invited", fakegithub.StatePending)
	f.SetMembership("acme", "billing", fakegithub.StateActive, fakegithub.RoleBillingManager)
	f.AddTeam("acme", fakegithub.Team{Slug: "oncall", Parent: "platform"})
	f.SetTeamMembership("acme", "oncall", "nested", fakegithub.StateActive)
	f.AddTeam("acme", fakegithub.Team{Slug: "security", Secret: true})
	f.SetTeamMembership("acme", "security", "teammate", fakegithub.StateActive)

	const platform = "/orgs/acme/teams/platform/memberships/"
	for _, tc := range []struct {
		as, path string
		status   int
		body     string
	}{
		{"member", "/user/memberships/orgs/ACME", 200, `"state":"active"`},
		{"admin", ownMembership, 200, `"role":"member"`},
		{"invited", ownMembership, 200, `"state":"pending"`},
		{"billing", ownMembership, 200, `"role":"billing_manager"`},
		{"outsider", ownMembership, 404, ""},
		{"saml-pending", ownMembership, 403, "SAML enforcement"},
		{"member", "/orgs/acme/members/admin", 204, ""},
		{"member", "/orgs/acme/members/billing", 404, ""},
		{"member", "/orgs/acme/members/invited", 404, ""},
		{"outsider", "/orgs/acme/members/member", 302, ""},
		{"outsider", "/orgs/acme/public_members/member", 404, ""},
		{"outsider", "/orgs/acme/public_members/teammate", 204, ""},
		{"teammate", platform + "teammate", 200, `"state":"active"`},
		{"nested", platform + "nested", 200, `"state":"active"`},
		{"member", platform + "invited", 200, `"state":"pending"`},
		{"member", platform + "member", 404, ""},
		{"member", platform + "nobody", 404, ""},
		{"outsider", platform + "teammate", 404, ""},
		{"teammate", "/orgs/acme/teams/security/memberships/teammate", 200, ""},
		{"member", "/orgs/acme/teams/security/memberships/teammate", 404, ""},
		{"member", "/user/orgs", 200, `"id":100`},
		{"billing", "/user/orgs", 200, "[]"},
	} {
		r := f.api(tc.path, f.ClassicToken(tc.as, "read:org"))
		if r.status != tc.status || !strings.Contains(r.body, tc.body) {
			t.Errorf("%s as %s: got %d %s, want %d with %s", tc.path, tc.as, r.status, r.body, tc.status, tc.body)
		}
	}
}

func TestWeakTokens(t *testing.T) {
	f := start(t, fakegithub.Options{})
	r := f.api(ownMembership, f.ClassicToken("member", "read:user"))
	r.want(t, 403)
	expect.Equal(t, "accepted scopes", r.header.Get("X-Accepted-OAuth-Scopes"), "admin:org, read:org, write:org")
	f.api(ownMembership, f.ClassicToken("member", "admin:org")).want(t, 200)
	f.api("/user/orgs", f.ClassicToken("member")).want(t, 403)

	r = f.api(ownMembership, f.FineGrainedToken("member", "acme"))
	r.want(t, 403, "Resource not accessible by personal access token")
	expect.Equal(t, "accepted permissions", r.header.Get("X-Accepted-GitHub-Permissions"), "members=read")
	strong := f.FineGrainedToken("member", "acme", "members")
	f.api(ownMembership, strong).want(t, 200)
	expect.Equal(t, "orgs of a fine-grained token", f.api("/user/orgs", strong).body, "[]")
}

func TestAppRestrictionsSparePersonalTokens(t *testing.T) {
	f := start(t, fakegithub.Options{})
	f.SetAppRestricted("acme", true)
	token := f.signIn("member").AccessToken
	f.api(ownMembership, token).want(t, 403, "OAuth App access restrictions")
	expect.Equal(t, "orgs", f.api("/user/orgs", token).body, "[]")
	f.api(ownMembership, f.ClassicToken("member", "read:org")).want(t, 200)
}

func (f *fixture) ssoLink(token string) string {
	return strings.TrimPrefix(f.api(ownMembership, token).header.Get("X-GitHub-SSO"), "required; url=")
}

func TestSingleSignOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := startOffline(t, fakegithub.Options{})
		token := f.signIn("saml-pending").AccessToken
		expect.Equal(t, "list", f.api("/user/orgs", token).header.Get("X-GitHub-SSO"), "partial-results; organizations=100")

		stale := f.ssoLink(token)
		time.Sleep(time.Hour)
		link := f.ssoLink(token)
		f.post(stale, "").want(t, 404)
		f.get(link).want(t, 200, "saml-pending")
		f.api(ownMembership, token).want(t, 403)
		f.post(link, "").want(t, 200)
		f.api(ownMembership, token).want(t, 200)

		f.SetSAMLPending("acme", "saml-pending", true)
		f.api(ownMembership, token).want(t, 403)
	})
}

func TestGitHubAppMustBeAuthorizedAgainAfterSingleSignOn(t *testing.T) {
	f := start(t, fakegithub.Options{GitHubApp: true})
	token := f.signIn("saml-pending").AccessToken
	f.post(f.ssoLink(token), "").want(t, 200)
	f.api(ownMembership, token).want(t, 403)
	f.RevokeAppTokens("saml-pending")
	f.api(ownMembership, f.signIn("saml-pending").AccessToken).want(t, 200)
}
