package fakegithub_test

import (
	"strings"
	"testing"

	"golang.org/x/oauth2"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func TestSignInPage(t *testing.T) {
	f := start(t, fakegithub.Options{})
	page := f.get(f.app.AuthCodeURL(`"><b>`, oauth2.SetAuthURLParam("login", "hint")))
	page.want(t, 200, "stand-in, not GitHub", `name="cancel" value="1"`, `name="state" value="&#34;&gt;&lt;b&gt;"`)
	for _, login := range []string{"member", "teammate", "outsider", "saml-pending", "admin"} {
		page.want(t, 200, `name="login" value="`+login+`"`)
	}
	expect.Equal(t, "the hint would outvote the buttons", strings.Contains(page.body, `value="hint"`), false)
	f.get("/favicon.ico").want(t, 200, "PNG")
	f.get("/avatars/u/1001?v=4").want(t, 200, "PNG")
	f.get("/login/oauth/authorize?client_id=other").want(t, 404)
}

func TestAuthorizeFailuresGoToTheCallback(t *testing.T) {
	f := start(t, fakegithub.Options{})
	back := f.press("cancel=1")
	expect.Equal(t, "cancel", []string{back.Get("error"), back.Get("state"), back.Get("code")}, []string{"access_denied", "xyz", ""})
	expect.Equal(t, "plain PKCE", f.press("login=member&code_challenge_method=plain&code_challenge="+strings.Repeat("a", 43)).Get("error"), "invalid_request")
	expect.Equal(t, "suspended", start(t, fakegithub.Options{Suspended: true}).press("login=member").Get("error"), "application_suspended")
}

func TestRedirectURIRules(t *testing.T) {
	const site = "https://example.com/path"
	for _, tc := range []struct {
		registered, uri string
		gitHubApp, want bool
	}{
		{site, site + "/sub", false, true},
		{site, "https://oauth.example.com/path", false, true},
		{callback, "http://127.0.0.1:1234/auth/github/callback", false, true},
		{site, site + "ology", false, false},
		{site, site + "/../other", false, false},
		{site, "https://notexample.com/path", false, false},
		{site, "https://example.com:8443/path", false, false},
		{site, "http://example.com/path", false, false},
		{site, site, true, true},
		{site, site + "/sub", true, false},
	} {
		f := startOffline(t, fakegithub.Options{CallbackURL: tc.registered, GitHubApp: tc.gitHubApp})
		f.app.RedirectURL = tc.uri
		location := f.get(f.app.AuthCodeURL("xyz")).header.Get("Location")
		expect.Equal(t, tc.uri, !strings.HasPrefix(location, tc.registered+"?error=redirect_uri_mismatch"), tc.want)
	}
}

func TestReturningUserSeesNoPage(t *testing.T) {
	f := start(t, fakegithub.Options{})
	status := func(name, value string) int {
		return f.get(f.app.AuthCodeURL("xyz", oauth2.SetAuthURLParam(name, value))).status
	}
	f.signIn("member")
	expect.Equal(t, "returning", status("login", "Member"), 302)
	expect.Equal(t, "select_account", status("prompt", "select_account"), 200)
	expect.Equal(t, "another login", status("login", "admin"), 200)
	expect.Equal(t, "more scopes", status("scope", "repo"), 200)

	f.get("/").want(t, 200, "Sign out")
	f.post("/logout", "").want(t, 303)
	expect.Equal(t, "signed out", status("login", ""), 200)

	for range 9 {
		f.signIn("member")
	}
	expect.Equal(t, "after ten tokens in an hour", status("login", ""), 200)
}
