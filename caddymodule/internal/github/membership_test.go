package github

import (
	"net/http"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func (f *fixture) wantOrg(what, token string, want Answer) Membership {
	f.t.Helper()
	m, err := f.OrgMembership(f.t.Context(), token, "acme", "")
	expect.NoError(f.t, err)
	expect.Equal(f.t, what, m.Answer, want)
	return m
}

func TestOrgMembership(t *testing.T) {
	f := start(t, fakegithub.Options{})
	expect.Equal(t, "the org's ID", f.wantOrg("a private member", f.signIn("member").Access, Active).OrgID, 100)
	outsider := f.signIn("outsider").Access
	f.wantOrg("an outsider", outsider, Absent)
	f.fake.SetMembership("acme", "outsider", fakegithub.StatePending, fakegithub.RoleAdmin)
	f.wantOrg("an invited owner", outsider, Pending)
	f.fake.SetMembership("acme", "outsider", fakegithub.StateActive, fakegithub.RoleBillingManager)
	f.wantOrg("a billing manager", outsider, BillingManager)
	f.fake.SetMembership("acme", "outsider", fakegithub.StateActive, fakegithub.RoleAdmin)
	f.wantOrg("an owner", outsider, Active)
}

func TestWithheldAnswerIsNotAbsence(t *testing.T) {
	f := start(t, fakegithub.Options{})
	link := f.wantOrg("SAML", f.signIn("saml-pending").Access, NeedsSSO).URL
	expect.Equal(t, link+" is GitHub's own link", strings.HasPrefix(link, base+"/orgs/acme/sso?authorization_request="), true)
	f.wantOrg("a classic token without read:org", f.fake.ClassicToken("member", "gist"), MissingPermission)
	f.wantOrg("a classic token with it", f.fake.ClassicToken("member", "read:org"), Active)
	f.wantOrg("a fine-grained token without Members", f.fake.FineGrainedToken("member", "acme", "contents"), MissingPermission)
	f.wantOrg("a fine-grained token with it", f.fake.FineGrainedToken("member", "acme", "members"), Active)

	member := f.signIn("member").Access
	f.fake.SetAppRestricted("acme", true)
	expect.Equal(t, "where to ask", f.wantOrg("an unapproved app", member, AppNotApproved).URL, base+"/settings/connections/applications/app-id")

	f.answer(http.StatusNotFound, `{"message":"Not Found"}`, "X-GitHub-SSO", "required; url=javascript:alert(1)")
	expect.Equal(t, "the link", f.wantOrg("SAML as a 404", member, NeedsSSO).URL, base+"/orgs/acme/sso")
	f.answer(http.StatusForbidden, `{"message":"The organization has an IP allow list enabled"}`)
	f.wantOrg("any other 403", member, Forbidden)
}

func TestGitHubAppThatIsNotInstalledProvesNothing(t *testing.T) {
	f := start(t, fakegithub.Options{GitHubApp: true})
	member := f.signIn("member").Access
	f.wantOrg("a member", member, Active)
	f.wantOrg("an outsider, whose token has no scopes", f.signIn("outsider").Access, Absent)
	f.fake.SetAppRestricted("acme", true)
	f.wantOrg("not installed", member, MissingPermission)
}

func TestTeamMembership(t *testing.T) {
	f := start(t, fakegithub.Options{})
	f.fake.AddTeam("acme", fakegithub.Team{Slug: "databases", Parent: "platform"})
	f.fake.SetTeamMembership("acme", "databases", "admin", fakegithub.StateActive)
	f.fake.AddUser("invited")
	f.fake.SetTeamMembership("acme", "platform", "invited", fakegithub.StatePending)
	id, _, err := f.FindTeam(t.Context(), f.signIn("member").Access, "acme", "platform")
	expect.NoError(t, err)
	for _, test := range []struct {
		login, token string
		want         Answer
	}{
		{"teammate", f.signIn("teammate").Access, Active},
		{"admin", f.signIn("admin").Access, Active},
		{"member", f.signIn("member").Access, Absent},
		{"invited", f.signIn("member").Access, Pending},
		{"saml-pending", f.signIn("saml-pending").Access, NeedsSSO},
		{"teammate", f.fake.ClassicToken("teammate"), MissingPermission}, // GitHub says 404.
	} {
		m, err := f.TeamMembership(t.Context(), test.token, Team{OrgID: 100, ID: id, Org: "acme"}, test.login, "")
		expect.NoError(t, err)
		expect.Equal(t, test.login, m.Answer, test.want)
	}
}

func TestETagHoldsUntilTheMembershipChanges(t *testing.T) {
	f := start(t, fakegithub.Options{})
	token := f.signIn("member").Access
	etag := f.wantOrg("at first", token, Active).ETag
	for _, want := range []Answer{Unchanged, Absent} {
		m, err := f.OrgMembership(t.Context(), token, "acme", etag)
		expect.NoError(t, err)
		expect.Equal(t, "with the ETag", m.Answer, want)
		f.fake.RemoveMembership("acme", "member")
	}
}

func TestReplyThatIsNotGitHubsProvesNothing(t *testing.T) {
	f := start(t, fakegithub.Options{})
	token := f.signIn("member").Access
	for _, reply := range []struct {
		status int
		body   string
	}{
		{http.StatusNotFound, "<h1>No such route</h1>"},
		{http.StatusUnauthorized, "<h1>Sign in to the proxy</h1>"},
		{http.StatusForbidden, ""},
		{http.StatusInternalServerError, `{"message":"failed for ` + token + `"}`},
		{http.StatusOK, `{}`},
		{http.StatusOK, `{"state":"suspended"}`},
		{http.StatusNotModified, ""},
		{http.StatusFound, `{"state":"active"}`},
	} {
		f.answer(reply.status, reply.body, "Location", base+"/api/v3/orgs/acme/public_members/member")
		f.wantOutage(http.StatusText(reply.status), errOf(f.OrgMembership(t.Context(), token, "acme", "")), "github_down")
	}
}
