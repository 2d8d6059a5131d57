package e2e

import (
	"maps"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

const webConfig = rig.Usual + "public /\napi /github {\n pass_github_token\n accept /mcp\n}\n"

func passedToken(s *rig.Stack, bearer string) string {
	s.T.Helper()
	return s.Get("/github", bearer, "X-Forwarded-Access-Token", "forged").Echoed().Header.Get("X-Forwarded-Access-Token")
}

func TestTheWebCodeWorksOnceAndOnlyInItsBrowser(t *testing.T) {
	s := start(t, webConfig)
	browser := s.Browser()
	query := browser.WebSignIn("member")
	equal(t, "parameters", slices.Sorted(maps.Keys(query)), []string{"auth", "code"})

	s.Browser().Exchange(query.Get("code")).Expect(400, `"error":"invalid_code"`)
	browser.Exchange("").Expect(400, `"error":"invalid_code"`)
	session := browser.Exchange(query.Get("code")).Expect(200, `"login":"member"`).Field("session_token")
	browser.Exchange(query.Get("code")).Expect(400, `"error":"invalid_code"`)

	claims := rig.JWTPart(session, 1)
	equal(t, "typ, aud and life", []any{rig.JWTPart(session, 0)["typ"], claims["aud"], claims["exp"].(float64) - claims["iat"].(float64)},
		[]any{"session+jwt", s.URL + "/auth/session", 8 * 3600.0})
	equal(t, "identity", seenAs(s, "/api", session), []string{"session", "member", "1001"})
	s.Get("/mcp", session).Expect(401, "invalid_token")
	s.Get("/api/auth/github", session).Expect(200, `"status":"signed_in"`, `"login":"member"`, `"avatar_url":"http`)
}

func TestEachWebFailureEndsAtTheSignInPageWithItsReason(t *testing.T) {
	s := start(t, webConfig)
	changed := func(name, value string) url.Values {
		browser := s.Browser()
		callback, _ := url.Parse(browser.AtGitHub(browser.Get("/auth/github/authorize"), "member"))
		query := callback.Query()
		query.Set(name, value)
		callback.RawQuery = query.Encode()
		return browser.Get(callback.String()).Location().Query()
	}
	for reason, query := range map[string]url.Values{
		"denied at GitHub":            s.Browser().WebSignIn(""),
		"not a member of acme":        s.Browser().WebSignIn("outsider"),
		"/orgs/acme/sso":              s.Browser().WebSignIn("saml-pending"),
		"missing the code":            changed("code", ""),
		"missing the state":           changed("state", ""),
		"expired":                     changed("state", "web.old"),
		"exchange with GitHub failed": changed("code", "wrong"),
	} {
		equal(t, "auth and code", []string{query.Get("auth"), query.Get("code")}, []string{"error", ""})
		contains(t, "reason", query.Get("reason"), reason)
	}
}

func TestSignOut(t *testing.T) {
	s := start(t, webConfig+"recheck 1s\nautomation_key ci member "+rig.Key)
	s.Get("/api/auth/github", "").Expect(401)
	s.Get("/api/auth/github", rig.Key).Expect(200, `"status":"never_signed_in"`)
	c, tokens := s.SignIn("member")
	first, second, browser := s.Session("member"), s.Session("member"), s.Browser()
	unspent := browser.WebSignIn("member").Get("code")
	stored := passedToken(s, first)

	s.Post("/api/auth/github/sign-out", first, "").Expect(204)

	equal(t, "stored tokens", len(storedTokens(t, s)), 0)
	equal(t, "the token lives on at GitHub", slices.Contains(s.GitHub.AppTokens("member"), stored), false)
	s.Get("/api", first).Expect(401)
	s.Get("/api", second).Expect(401)
	browser.Exchange(unspent).Expect(400, "invalid_code")
	c.Refresh(tokens.Refresh).Expect(400, "invalid_grant")

	// The last proof covers the access token in hand, past recheck and a restart.
	s.Restart()
	pastRecheck()
	s.Get("/api/auth/github", tokens.Access).Expect(200, `"status":"signed_out"`)
	equal(t, "the passed token", passedToken(s, tokens.Access), "")

	// The refused refresh spent nothing, and old sessions stay ended.
	s.Get("/api", s.Session("member")).Expect(200)
	c.Refresh(tokens.Refresh).Expect(200)
	s.Get("/api", first).Expect(401)
}

func TestSignOutCannotFreezeATeamForLaterTokens(t *testing.T) {
	s := start(t, "allow any_github_user\nmcp /mcp\napi /team {\n allow team acme/platform\n accept /mcp\n}\naccess_token_ttl 1h")
	c, tokens := s.SignIn("teammate")
	s.Post("/api/auth/github/sign-out", tokens.Access, "").Expect(204)
	time.Sleep(1100 * time.Millisecond)
	later := c.Refresh(tokens.Refresh).Tokens()
	s.Post("/api/auth/github/sign-out", later.Access, "").Expect(204)
	s.Get("/team", tokens.Access).Expect(200)
	s.Get("/team", later.Access).Expect(401, "signed out")
}

func TestSignOutWorksWhileGitHubIsDown(t *testing.T) {
	s := start(t, webConfig+"recheck 1s")
	session := s.Session("member")
	s.GitHub.SetOutage(fakegithub.OutageUnavailable)
	pastRecheck()
	s.Post("/api/auth/github/sign-out", session, "").Expect(204)
	equal(t, "stored tokens", len(storedTokens(t, s)), 0)
}

func TestPassGitHubToken(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{GitHub: fakegithub.Options{TokenTTL: 6 * time.Second},
		Config: webConfig + "api /replace {\n pass_github_token authorization\n}\naccept_github_tokens\nautomation_key ci member " + rig.Key})
	equal(t, "with no stored token", passedToken(s, rig.Key), "")
	equal(t, "Authorization with no stored token", s.Get("/replace", rig.Key).Echoed().Header["Authorization"], []string(nil))
	contains(t, "scopes", s.Browser().Get("/auth/github/authorize").Location().Query().Get("scope"), "repo")

	session := s.Session("member")
	first := passedToken(s, session)
	equal(t, "the stored token", []string{first}, s.GitHub.AppTokens("member"))
	equal(t, "on a resource without the option", s.Get("/api", session).Echoed().Header.Get("X-Forwarded-Access-Token"), "")
	weak := s.GitHub.ClassicToken("member", "read:org")
	equal(t, "for a raw token", passedToken(s, weak), weak)

	time.Sleep(6 * time.Second)
	refreshed := strings.TrimPrefix(s.Get("/replace", rig.Key).Echoed().Header.Get("Authorization"), "Bearer ")
	equal(t, "the refreshed token", []string{refreshed}, s.GitHub.AppTokens("member"))
	equal(t, "it is the old one", refreshed == first, false)
}
