package e2e

import (
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

func TestAnyURLThatReachesAResourceWorksAsThatResource(t *testing.T) {
	s := start(t, "allow org acme\nmcp /mcp\nmcp /mcp/team\npublic /mcp/health /.well-known/*")
	inChallenge := regexp.MustCompile(`resource_metadata="([^"]*)"`)
	for given, audience := range map[string]string{"/mcp/team-a/project-b": "/mcp", "/mcp/?toolsets=a,b": "/mcp", "/mcp/team/a%20b/": "/mcp/team"} {
		metadata := inChallenge.FindStringSubmatch(s.Get(given, "").Expect(401).Header.Get("WWW-Authenticate"))[1]
		equal(t, "resource", s.Get(strings.TrimPrefix(metadata, s.URL), "").Expect(200).Field("resource"), s.URL+given)
		s.Get("/.well-known/oauth-authorization-server"+given, "").Expect(200, `"issuer"`)

		c := s.Register()
		c.Resource = s.URL + given
		first := c.Redeem(c.Code("member"), "resource", c.Resource).Tokens()
		access := c.Refresh(first.Refresh, "resource", c.Resource).Tokens().Access
		equal(t, "audience", rig.JWTPart(access, 1)["aud"], any(s.URL+audience))
		s.Get(given, access).Expect(200)
	}
	c := s.Register()
	sentBack(t, s, s.Browser().Get(c.AuthorizeURL("resource", s.URL+"/mcp/health")).Location().Query(), "invalid_target")
}

func TestTheSDKConnectsToAURLBelowTheResource(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{Config: rig.Usual, Upstream: rig.Agentweaver, Site: "rewrite /mcp/* /mcp\nreverse_proxy {$UPSTREAM}"})
	client := s.Connect("/mcp/team-a?project=b", "member", nil)
	rig.CallTool(t, client.ClientSession, "whoami", nil).Expect(200, `"login":"member"`)
}

func TestGuessedEndpointsWorkUnderAResourceAtTheRoot(t *testing.T) {
	s := start(t, "allow org acme\nmcp /")
	s.Post("/register", "", `{"redirect_uris":["`+rig.Redirect+`"]}`).Expect(201)
	c := s.Register()
	request, _ := url.Parse(c.AuthorizeURL("resource", ""))
	code := s.Browser().Authorize("/authorize?"+request.RawQuery, "member").Query().Get("code")
	tokens := s.PostForm("/token", c.Form("grant_type", "authorization_code", "code", code, "code_verifier", c.Verifier, "redirect_uri", rig.Redirect)).Tokens()
	refresh := func(headers ...string) {
		tokens = s.PostForm("/token", c.Form("grant_type", "refresh_token", "refresh_token", tokens.Refresh), headers...).Expect(200).Tokens()
	}
	refresh()
	refresh("Authorization", rig.Bearer(tokens.Access))

	upstreamGets := func(headers ...string) {
		for _, size := range []int{10, 100 << 10} {
			form := url.Values{"grant_type": {"refresh_token"}, "refresh_token": {strings.Repeat("x", size)}}
			equal(t, "the upstream's body is whole", s.PostForm("/token", form, headers...).Echoed().Body == form.Encode(), true)
		}
	}
	upstreamGets("Authorization", rig.Bearer(tokens.Access))
	s.Post("/register", tokens.Access, `{"redirect_uris":[]}`).Echoed()
	s.Get("/authorize?client_id=theirs", tokens.Access).Echoed()
	s.PostForm("/token", url.Values{"grant_type": {"refresh_token"}, "refresh_token": {"theirs"}}).Expect(401)

	s.Config += "\npublic /token"
	s.Reload()
	upstreamGets()
	refresh()
}

func TestAPresetAllowsItsVendorsOriginUnlessOriginsAreListed(t *testing.T) {
	s := start(t, rig.Usual+"redirects claude")
	s.Get("/mcp", "", "Origin", "https://claude.ai").Expect(401)
	s.Get("/mcp", "", "Origin", "http://localhost:6274").Expect(401)
	s.Get("/mcp", "", "Origin", "https://chatgpt.com").Expect(403)
	s.Config += "\norigins loopback"
	s.Reload()
	s.Get("/mcp", "", "Origin", "https://claude.ai").Expect(403)
}
