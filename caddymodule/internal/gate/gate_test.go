package gate

import (
	"net/http"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func TestWhichBearerOpensWhichResource(t *testing.T) {
	run(t, func(f *fixture) {
		team := f.add("/team", resource.Resource{MCP: true})
		team.Policy = team.Policy.Narrow(teamRule)
		f.add("/accepting", resource.Resource{Accepts: []*resource.Resource{f.mcp, team}})
		narrow := f.add("/narrow", resource.Resource{Accepts: []*resource.Resource{f.mcp}})
		narrow.Policy = narrow.Policy.Narrow(teamRule)
		session, key, raw := f.session("member"), f.key("member"), f.rawToken("member")

		for _, c := range []struct{ name, path, bearer, want string }{
			{"no bearer", "/mcp", "", "401 no_bearer"},
			{"a token in the query", "/mcp?access_token=" + f.member, "", "401 no_bearer"},
			{"no bearer on a public path", "/public/logo.png", "", "200"},
			{"junk on a public path", "/public/logo.png", "junk", "200"},
			{"a path that is nobody's", "/other", f.member, "404"},
			{"a way out of a public path", "/public/../mcp", "", "400"},
			{"a token at its server", "/mcp", f.member, "200"},
			{"a token below its server", "/mcp/sse", f.member, "200"},
			{"a token at another server", "/team", f.accessToken("teammate", "/mcp"), "401 wrong_audience"},
			{"a token at an API", "/api", f.member, "401 wrong_audience"},
			{"a token that names an API", "/api", f.accessToken("member", "/api"), "401 wrong_audience"},
			{"an accepted token", "/accepting", f.member, "200"},
			{"a token that accept does not name", "/narrow", f.accessToken("teammate", "/team"), "401 wrong_audience"},
			{"an accepted token that passes its server's rule", "/accepting", f.accessToken("teammate", "/team"), "200"},
			{"an accepted token that fails its server's rule", "/accepting", f.accessToken("member", "/team"), "403 not_member"},
			{"an accepted token that fails the API's rule", "/narrow", f.member, "403 not_member"},
			{"a session at an API", "/api", session, "200"},
			{"a session at a server", "/mcp", session, "401 wrong_audience"},
			{"a key at a server", "/mcp", key, "200"},
			{"a key at an API", "/api", key, "200"},
			{"a key outside the team", "/team", key, "403 not_member"},
			{"a raw token at a server", "/mcp", raw, "200"},
			{"a raw token at an API", "/api", raw, "200"},
			{"an outsider's raw token", "/api", f.rawToken("outsider"), "403 not_member"},
		} {
			f.want(c.name, f.get(c.path, c.bearer), c.want)
		}
	})
}

func TestChallengePointsMCPClientsAtTheMetadata(t *testing.T) {
	const metadata = `Bearer resource_metadata="` + issuer + "/.well-known/oauth-protected-resource"
	run(t, func(f *fixture) {
		for path, want := range map[string]string{
			"/mcp":                      metadata + `/mcp", scope="mcp:invoke"`,
			"/mcp/":                     metadata + `/mcp/", scope="mcp:invoke"`,
			"/mcp/a/b?c=d":              metadata + `/mcp/a/b?c=d", scope="mcp:invoke"`,
			`/mcp/a"b`:                  metadata + `/mcp/a%22b", scope="mcp:invoke"`,
			`/mcp?a=",scope="b\`:        metadata + `/mcp", scope="mcp:invoke"`,
			"/mcp/messages?sessionId=1": metadata + `/mcp", scope="mcp:invoke"`,
			"/mcp?orglatch_session=1":   metadata + `/mcp", scope="mcp:invoke"`,
			"/api":                      "Bearer",
		} {
			expect.Equal(f.t, path, f.get(path, "").Header().Get("WWW-Authenticate"), want)
		}
	})
}

func TestAKnownTokenAsksGitHubNothing(t *testing.T) {
	run(t, func(f *fixture) {
		f.github.ResetRequests()
		f.want("request", f.get("/mcp", f.member), "200")
		expect.Equal(f.t, "calls of GitHub", len(f.github.Requests()), 0)
	})
}

func TestAnOutageIsNoReasonToSignInAgain(t *testing.T) {
	run(t, func(f *fixture) {
		f.github.SetOutage(fakegithub.OutageUnavailable)
		f.wait(recheck + time.Second)
		got := f.get("/mcp", f.member)
		f.want("request", got, "503 github_down")
		expect.Equal(f.t, "challenge", got.Header().Get("WWW-Authenticate"), "")
	})
}

func TestALeaverIsToldWhyTheirTokenEnded(t *testing.T) {
	run(t, func(f *fixture) {
		f.revoke(f.member)
		f.want("while a member", f.get("/mcp", f.member), "401 revoked")
		f.github.RemoveMembership("acme", "member")
		f.wait(recheck + time.Second)
		f.want("their key", f.get("/mcp", f.key("member")), "403 not_member")
		f.want("their token", f.get("/mcp", f.member), "403 not_member")
	})
}

func TestTheServerIsToldOnlyOfCallersWhoGetIn(t *testing.T) {
	run(t, func(f *fixture) {
		var announced []string
		f.Announce = func(_ *http.Request, userID, login string) { announced = append(announced, userID, login) }
		f.get("/api", f.member)
		f.get("/public/", f.member)
		f.get("/mcp", f.member)
		expect.Equal(f.t, "announced", announced, []string{"1001", "member"})
	})
}
