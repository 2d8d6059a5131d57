package e2e

import (
	"encoding/base64"
	"encoding/json"
	"net/url"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

const hostedConfig = rig.Usual + "redirects claude chatgpt vscode cursor\nrefresh_grace 2m\n"

// Each client registers and signs in the way that the real one does.
func TestEveryKnownClientConnectsAndRefreshes(t *testing.T) {
	s := start(t, hostedConfig)
	for name, habits := range map[string]struct {
		uris               []string
		use                string // The default is each of uris.
		registers          map[string]any
		probe              string
		authorize, refresh []string
	}{
		"Claude":      {uris: []string{"https://claude.ai/api/mcp/auth_callback"}, registers: map[string]any{"token_endpoint_auth_method": "client_secret_post"}},
		"Claude Code": {uris: []string{"http://localhost:41000/callback"}, use: "http://localhost:52000/callback", authorize: []string{"resource", s.URL + "/mcp/"}, refresh: []string{"resource", s.URL + "/mcp/"}},
		"VS Code": {uris: []string{"http://127.0.0.1:33418/", "http://127.0.0.1/", "https://vscode.dev/redirect", "https://insiders.vscode.dev/redirect"},
			registers: map[string]any{"grant_types": []string{"authorization_code", "refresh_token", "urn:ietf:params:oauth:grant-type:device_code"}, "application_type": "native"}},
		"Copilot CLI":   {uris: []string{"http://127.0.0.1:41000/"}, use: "http://127.0.0.1:52000", refresh: []string{"scope", "mcp:invoke offline_access"}},
		"Cursor":        {uris: []string{"cursor://anysphere.cursor-mcp/oauth/callback", "https://www.cursor.com/agents/mcp/oauth/callback", "http://localhost:8787/callback"}},
		"ChatGPT":       {uris: []string{"https://chatgpt.com/connector_platform_oauth_redirect", "https://chatgpt.com/connector/oauth/Ab3_x"}},
		"Codex":         {uris: []string{"http://127.0.0.1:41000/callback/Zk9"}, probe: "GET", authorize: []string{"resource", ""}},
		"Gemini CLI":    {uris: []string{"http://localhost:41000/oauth/callback"}, probe: "HEAD", authorize: []string{"scope", "mcp:invoke"}},
		"Zed":           {uris: []string{"http://127.0.0.1:41000/callback"}, use: "http://127.0.0.1:52000/callback"},
		"MCP Inspector": {uris: []string{"http://localhost:6274/oauth/callback"}, registers: map[string]any{"scope": "", "client_uri": "https://example.com", "contacts": "not a list"}},
		"mcp-remote":    {uris: []string{"http://localhost:41000/oauth/callback"}, authorize: []string{"scope", "openid email profile", "prompt", "consent"}},
		"Python SDK":    {uris: []string{"http://localhost:3030/callback"}, registers: map[string]any{"token_endpoint_auth_method": nil, "logo_uri": nil}},
	} {
		t.Log(name)
		contains(t, "challenge", s.Do(habits.probe, "/mcp", "").Expect(401).Header.Get("WWW-Authenticate"), "resource_metadata")
		metadata := map[string]any{"client_name": name, "redirect_uris": habits.uris}
		for field, value := range habits.registers {
			metadata[field] = value
		}
		body, _ := json.Marshal(metadata)
		c := s.RegisterAs(string(body))
		c.Resource = s.URL + "/mcp"
		if habits.use != "" {
			habits.uris = []string{habits.use}
		}
		for _, c.Redirect = range habits.uris {
			tokens := c.Redeem(c.Code("member", habits.authorize...)).Expect(200, `"scope":"mcp:invoke"`).Tokens()
			s.Get("/mcp", c.Refresh(tokens.Refresh, habits.refresh...).Tokens().Access).Expect(200)
		}
	}
}

func TestARefusedRedirectNamesTheConfigLine(t *testing.T) {
	s := start(t, rig.Usual+"redirects vscode")
	for uri, line := range map[string]string{
		"https://claude.ai/api/mcp/auth_callback":      "redirects claude",
		"https://chatgpt.com/connector/oauth/x":        "redirects chatgpt",
		"cursor://anysphere.cursor-mcp/oauth/callback": "redirects cursor",
		"https://app.example.com/cb?x=1":               "redirects https://app.example.com/cb",
		"https://vscode.dev/redirect/elsewhere":        "redirects https://vscode.dev/redirect/elsewhere",
		"cursor://evil/callback":                       "must be HTTPS",
	} {
		s.Post("/oauth/register", "", `{"redirect_uris":["`+uri+`"]}`).Expect(400, "invalid_redirect_uri", line)
	}
}

func TestRegistrationKeepsWhatWeSupport(t *testing.T) {
	s := start(t, rig.Usual)
	s.Post("/oauth/register", "", `{"redirect_uris":["cursor://x/y","http://localhost:8787/callback","https://evil.example/"],"grant_types":["authorization_code","implicit"]}`).
		Expect(201, `"redirect_uris":["http://localhost:8787/callback"]`, `"grant_types":["authorization_code","refresh_token"]`, `"token_endpoint_auth_method":"none"`)
	s.Post("/oauth/register", "", `{"redirect_uris":["`+rig.Redirect+`"],"token_endpoint_auth_method":"private_key_jwt"}`).Expect(400, "invalid_client_metadata")
}

func basic(id, secret string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(url.QueryEscape(id)+":"+url.QueryEscape(secret)))
}

func TestAClientSecretIsIssuedAndChecked(t *testing.T) {
	s := start(t, rig.Usual)
	for _, method := range []string{"client_secret_post", "client_secret_basic"} {
		c := s.RegisterAs(`{"token_endpoint_auth_method":"` + method + `","redirect_uris":["` + rig.Redirect + `"]}`)
		code := c.Code("member")
		c.Redeem(code, "client_secret", "").Expect(401, "invalid_client")
		c.Redeem(code, "client_secret", "wrong").Expect(401, "invalid_client")
		tokens := c.Redeem(code).Tokens()

		form := url.Values{"grant_type": {"refresh_token"}, "refresh_token": {tokens.Refresh}}
		contains(t, "challenge", s.PostForm("/oauth/token", form, "Authorization", basic(c.ID, "")).Expect(401).Header.Get("WWW-Authenticate"), "Basic")
		s.PostForm("/oauth/revoke", url.Values{"token": {tokens.Refresh}}).Expect(401, "invalid_client")
		s.PostForm("/oauth/token", form, "Authorization", basic(c.ID, c.Secret)).Expect(200)
	}
}

func TestAnUnknownClientIsToldToRegisterAgain(t *testing.T) {
	s := start(t, rig.Usual)
	c, tokens := s.SignIn("member")
	c.ID = "forgotten"
	c.Refresh(tokens.Refresh).Expect(401, `"error":"invalid_client"`)
	s.Browser().Get(c.AuthorizeURL()).Expect(400, "invalid_client", "registers anew")
}

func TestElevenClientsOfOneUserAllStayConnected(t *testing.T) {
	s := start(t, rig.Usual+"recheck 1s")
	connected := map[*rig.Client]rig.Tokens{}
	for range 12 {
		c, tokens := s.SignIn("member")
		connected[c] = tokens
	}
	pastRecheck()
	for c, tokens := range connected {
		s.Get("/mcp", c.Refresh(tokens.Refresh).Tokens().Access).Expect(200)
	}
	equal(t, "stored GitHub tokens", len(storedTokens(t, s)), 1)
}

func TestEachResourceHasItsOwnMetadataAndRule(t *testing.T) {
	s := start(t, "allow org acme\nmcp /a\nmcp /a/team {\n allow team acme/platform\n}")
	for _, path := range []string{"/a", "/a/", "/a/team", "/a/team/"} {
		contains(t, "challenge", s.Get(path, "").Expect(401).Header.Get("WWW-Authenticate"), `"`+s.URL+"/.well-known/oauth-protected-resource"+path+`"`)
		equal(t, "resource", s.Get("/.well-known/oauth-protected-resource"+path, "").Field("resource"), s.URL+path)
	}
	s.Get("/.well-known/oauth-protected-resource", "").Expect(404)

	c := s.Register()
	s.Browser().Get(c.AuthorizeURL()).Expect(200, "Which server", s.URL+"/a/team")
	c.Resource = "HTTP://" + s.Address + "/a/team"
	sentBack(t, s, c.Authorize("member"), "access_denied", "acme/platform")
	// Neither token request names a resource, so both inherit it.
	tokens := c.Refresh(c.SignIn("teammate").Refresh).Tokens()
	s.Get("/a/team", tokens.Access).Expect(200)
	s.Get("/a", tokens.Access).Expect(401)
}

func TestIssIsSentEvenWhenNotAdvertised(t *testing.T) {
	s := start(t, rig.Usual+"advertise_iss off")
	equal(t, "advertised", s.Get("/.well-known/oauth-authorization-server", "").Field("authorization_response_iss_parameter_supported"), "")
	equal(t, "iss", s.Register().Authorize("member").Get("iss"), s.URL)
}

func TestAWellKnownURLThatWeDoNotServeIsAJSON404(t *testing.T) {
	s := start(t, "allow org acme\nmcp /mcp\npublic /*")
	for _, path := range []string{"/.well-known/oauth-protected-resource/other", "/.well-known/mcp.json", "/mcp/.well-known/openid-configuration"} {
		h := s.Get(path, "").Expect(404, "not_found").Header
		equal(t, path, []string{h.Get("Content-Type"), h.Get("Access-Control-Allow-Origin")}, []string{"application/json", "*"})
	}
}

func TestTheEndpointsAreAlsoAtTheRootUnlessCovered(t *testing.T) {
	s := start(t, rig.Usual)
	c, tokens := s.SignIn("member")
	s.Post("/register", "", `{"redirect_uris":["`+rig.Redirect+`"]}`).Expect(201)
	request, _ := url.Parse(c.AuthorizeURL())
	c.Redeem(s.Browser().Authorize("/authorize?"+request.RawQuery, "member").Query().Get("code")).Expect(200)
	s.PostForm("/token", c.Form("grant_type", "refresh_token", "refresh_token", tokens.Refresh)).Expect(200)

	s.Config += "public /register"
	s.Reload()
	s.Post("/register", "", "{}").Echoed()
}

func TestHarmlessVariationsAreAccepted(t *testing.T) {
	s := start(t, rig.Usual)
	c := s.Register()
	// No redirect_uri and no state, empty and unknown parameters, and a token request as JSON.
	code := s.Browser().Authorize(c.AuthorizeURL("redirect_uri", "", "state", "", "resource", s.URL)+"&scope=&audience=x&audience=y", "member").Query().Get("code")
	body, _ := json.Marshal(map[string]string{"grant_type": "authorization_code", "code": code, "code_verifier": c.Verifier, "client_id": c.ID})
	tokens := s.Post("/oauth/token", "", string(body)).Tokens()
	// A public client that tries Basic with an empty secret, as x/oauth2 does.
	s.PostForm("/oauth/token", url.Values{"grant_type": {"refresh_token"}, "refresh_token": {tokens.Refresh}}, "Authorization", basic(c.ID, "")).Expect(200)
}
