package e2e

import (
	"net/url"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

func TestMetadata(t *testing.T) {
	s := start(t, rig.Usual)
	for _, path := range []string{"/.well-known/oauth-protected-resource/mcp", "/.well-known/oauth-protected-resource"} {
		var got map[string]any
		s.Get(path, "", "Host", "evil.example").Expect(200).Decode(&got)
		equal(t, path, got, map[string]any{"resource": s.URL + "/mcp", "authorization_servers": []any{s.URL},
			"scopes_supported": []any{"mcp:invoke"}, "bearer_methods_supported": []any{"header"}})
	}
	for _, name := range []string{"oauth-authorization-server", "oauth-authorization-server/mcp", "openid-configuration", "openid-configuration/mcp"} {
		s.Get("/.well-known/"+name, "", "Host", "evil.example").Expect(200, `"issuer":"`+s.URL+`"`, `"token_endpoint":"`+s.URL+`/oauth/token"`,
			`"code_challenge_methods_supported":["S256"]`, `"authorization_response_iss_parameter_supported":true`)
	}

	var set struct{ Keys []map[string]string }
	s.Get("/oauth/jwks", "").Expect(200).Decode(&set)
	_, tokens := s.SignIn("member")
	delete(set.Keys[0], "n")
	equal(t, "keys", set.Keys, []map[string]string{{"kty": "RSA", "alg": "RS256", "use": "sig", "e": "AQAB", "kid": rig.JWTPart(tokens.Access, 0)["kid"].(string)}})
}

func TestRedirectRules(t *testing.T) {
	s := start(t, rig.Usual+"redirects https://app.example.com/oauth")
	for uri, want := range map[string]int{
		"http://127.0.0.1/cb": 201, "http://localhost:8123/cb?x=1": 201, "http://[::1]:8123/": 201,
		"https://app.example.com/oauth": 201, "https://app.example.com:443/oauth/cb": 201,
		"https://app.example.com/oauth2": 400, "https://app.example.com/oauth/../x": 400, "https://app.example.com/oauth/%2e%2e/x": 400,
		"https://app.example.com.evil.example/oauth": 400, "https://app.example.com:8443/oauth": 400, "http://app.example.com/oauth": 400,
		"https://user@app.example.com/oauth": 400, "http://127.0.0.1@evil.example/": 400, "http://127.0.0.1/cb#x": 400, "http://127.0.0.1/cb#": 400,
		"http://localhost.evil.example/": 400, "http://127.0.0.2/": 400, "javascript:alert(1)": 400, "/relative": 400,
	} {
		reply := s.Post("/oauth/register", "", `{"redirect_uris":["`+uri+`"]}`)
		if reply.Status != want || want == 400 && reply.Field("error") != "invalid_redirect_uri" {
			t.Errorf("%s: %d %s", uri, reply.Status, reply.Body)
		}
	}
}

func TestABadClientOrRedirectGetsAPageAndNoRedirect(t *testing.T) {
	s := start(t, rig.Usual+"redirects https://app.example.com/")
	c := s.RegisterAs(`{"redirect_uris":["` + rig.Redirect + `","https://app.example.com/cb"]}`)
	for _, request := range []string{
		c.AuthorizeURL("client_id", "unknown"), c.AuthorizeURL("client_id", ""), c.AuthorizeURL("redirect_uri", ""),
		c.AuthorizeURL("redirect_uri", "http://127.0.0.1:19999/other"), c.AuthorizeURL("redirect_uri", "http://localhost:19999/callback"),
		c.AuthorizeURL("redirect_uri", "https://app.example.com/cb/x"), c.AuthorizeURL("redirect_uri", "https://evil.example/<script>"),
		c.AuthorizeURL() + "&redirect_uri=http://127.0.0.1/",
	} {
		page := s.Browser().Get(request).Expect(400, "<html")
		if page.Header.Get("Location") != "" || strings.Contains(page.Body, "<script>") {
			t.Errorf("%s: %v\n%s", request, page.Header, page.Body)
		}
	}

	// A rule that is gone holds for clients registered under it, too.
	s.Browser().Get(c.AuthorizeURL("redirect_uri", "https://app.example.com/cb")).Expect(200)
	s.Config = rig.Usual
	s.Reload()
	s.Browser().Get(c.AuthorizeURL("redirect_uri", "https://app.example.com/cb")).Expect(400, "redirects https://app.example.com/cb")
}

func TestOtherFailuresGoBackToTheClient(t *testing.T) {
	s := start(t, rig.Usual)
	c := s.Register()
	for _, tc := range [][4]string{
		{"code_challenge", "", "invalid_request", "code_challenge"},
		{"code_challenge", "short", "invalid_request", "code_challenge"},
		{"code_challenge_method", "plain", "invalid_request", "code_challenge_method"},
		{"code_challenge_method", "", "invalid_request", "code_challenge_method"},
		{"response_type", "token", "unsupported_response_type", "response_type"},
		{"response_type", "", "invalid_request", "response_type"},
		{"resource", s.URL + "/api", "invalid_target", s.URL + "/mcp"},
		{"resource", "https://other.example/mcp", "invalid_target", "resource"},
	} {
		sentBack(t, s, s.Browser().Get(c.AuthorizeURL(tc[0], tc[1])).Location().Query(), tc[2], tc[3])
	}
	browser := s.Browser()
	sentBack(t, s, browser.Submit(browser.Get(c.AuthorizeURL()), "decision", "deny").Expect(303).Location().Query(), "access_denied", "denied")
	equal(t, "visits to GitHub's sign-in", githubCalls(s, "/login/"), 0)
	sentBack(t, s, c.Authorize(""), "access_denied", "denied at GitHub")
}

func TestConsentPage(t *testing.T) {
	s := start(t, rig.Usual)
	c := s.RegisterAs(`{"client_name":"<img src=x>","redirect_uris":["` + rig.Redirect + `"]}`)
	browser := s.Browser()
	page := browser.Get(c.AuthorizeURL()).Expect(200, "&lt;img src=x&gt;", rig.Redirect, "read:org", s.URL+"/mcp", "on this computer")
	contains(t, "CSP", page.Header.Get("Content-Security-Policy"), "frame-ancestors 'none'")
	contains(t, "cookie", page.Header.Get("Set-Cookie"), "HttpOnly", "SameSite=Lax")

	s.Browser().Submit(page, "decision", "allow").Expect(403, "another browser")
	other := s.Browser()
	other.Get(c.AuthorizeURL())
	other.Submit(page, "decision", "allow").Expect(403, "another browser")
	browser.Submit(page, "decision", "allow", "Sec-Fetch-Site", "same-site").Expect(403, "another site")
	browser.Get(c.AuthorizeURL("decision", "allow")).Expect(200, "Deny")
	altered := page
	altered.Body = strings.Replace(page.Body, "the-state", "another", 1)
	browser.Submit(altered, "decision", "allow").Expect(403)

	to := browser.Submit(page, "decision", "allow").Expect(303).Location().Query()
	equal(t, "the request to GitHub", []string{to.Get("scope"), to.Get("code_challenge_method"), to.Get("redirect_uri")},
		[]string{"read:user read:org", "S256", s.URL + "/auth/github/callback"})

	// A user who allowed once is asked again.
	browser.Authorize(c.AuthorizeURL(), "member")
	browser.Get(c.AuthorizeURL()).Expect(200, "Deny")
}

func TestTheCallbackWorksOnceAndOnlyInItsBrowser(t *testing.T) {
	s := start(t, rig.Usual)
	c, browser := s.Register(), s.Browser()
	begin := func(state string) string {
		return browser.AtGitHub(browser.Submit(browser.Get(c.AuthorizeURL("state", state)), "decision", "allow"), "member")
	}
	first, second := begin("first"), begin(`a b&c="<é>`)

	s.Browser().Get(first).Expect(400, "another browser")
	browser.Get("/auth/github/callback?code=x&state=mcp.forged").Expect(400)
	equal(t, "state", browser.Get(second).Location().Query().Get("state"), `a b&c="<é>`)
	c.Redeem(browser.Get(first).Location().Query().Get("code")).Expect(200)
	browser.Get(first).Expect(400, "already used")
}

func TestABrowserUnderAnotherNameIsSentToTheIssuerFirst(t *testing.T) {
	s := start(t, rig.Usual)
	request := s.Register().AuthorizeURL()
	reply := s.Browser().Do("GET", request, "", "Host", strings.Replace(s.Address, "127.0.0.1", "localhost", 1))
	equal(t, "location and cookie", []string{reply.Location().String(), reply.Header.Get("Set-Cookie")}, []string{request, ""})
}

func TestCookiesOfAnHTTPSIssuerAreHostOnlyAndSecure(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{Issuer: "https://mcp.example.com"})
	request, _ := url.Parse(s.Register().AuthorizeURL())
	page := s.Get(request.RequestURI(), "", "Host", "mcp.example.com").Expect(200)
	contains(t, "cookie", page.Header.Get("Set-Cookie"), "__Host-", "Secure", "HttpOnly", "Path=/;")
}
