package gate

import (
	"net/http"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// Our routes answer 202 in these tests, to tell them from the upstream.
func accepted(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusAccepted) }

func TestOwnRoutes(t *testing.T) {
	run(t, func(f *fixture) {
		f.Routes = map[string]http.Handler{"/api/own": Only(accepted, http.MethodGet), "/token": AnyOrigin(accepted, http.MethodPost)}
		f.Aliases = map[string]http.Handler{"/alias": Only(accepted, http.MethodGet), "/public/alias": Only(accepted, http.MethodGet)}
		for _, c := range []struct{ target, want, allow, origins string }{
			{"GET /api/own", "202", "", ""},
			{"HEAD /api/own", "202", "", ""},
			{"POST /api/own", "405", "GET, HEAD", ""},
			{"GET /api/own/below", "401 no_bearer", "", ""},
			{"POST /token", "202", "", "*"},
			{"OPTIONS /token", "204", "", "*"},
			{"GET /token", "405", "POST", "*"},
			{"GET /alias", "202", "", ""},
			{"GET /public/alias", "200", "", ""},
			{"GET /other", "404", "", ""},
			{"GET /.well-known/other", "404", "", "*"},
		} {
			got := f.send(request(c.target, "", ""))
			f.want(c.target, got, c.want)
			expect.Equal(f.t, c.target+": Allow", got.Header().Get("Allow"), c.allow)
			expect.Equal(f.t, c.target+": origins", got.Header().Get("Access-Control-Allow-Origin"), c.origins)
		}
	})
}

func TestRoutesThatActForACaller(t *testing.T) {
	run(t, func(f *fixture) {
		route := func(w http.ResponseWriter, r *http.Request, _ *membership.Caller) error {
			accepted(w, r)
			return nil
		}
		f.Routes = map[string]http.Handler{"/authorized": f.Authorized(route), "/identified": f.Identified(route)}
		check := func(name, bearer, authorized, identified string) {
			f.want(name+" at Authorized", f.get("/authorized", bearer), authorized)
			f.want(name+" at Identified", f.get("/identified", bearer), identified)
		}
		f.add("/team", resource.Resource{MCP: true, Policy: f.mcp.Policy.Narrow(teamRule)})
		f.add("/repos", resource.Resource{MCP: true}).Policy.Scopes = []string{"repo"}
		raw, lacksScope := f.rawToken("member"), f.accessToken("member", "/repos")

		check("no bearer", "", "401 no_bearer", "401 no_bearer")
		check("an access token", f.member, "202", "202")
		check("a session", f.session("member"), "202", "202")
		check("a raw token", raw, "202", "202")
		check("an outsider", f.rawToken("outsider"), "403 not_member", "403 not_member")
		check("a token that fails its server's rule", f.accessToken("member", "/team"), "403 not_member", "403 not_member")
		check("a token of a server that is gone", f.accessToken("member", "/gone"), "401 wrong_audience", "401 wrong_audience")
		f.want("a missing scope at its server", f.get("/repos", lacksScope), "401 missing_scope")
		check("a missing scope", lacksScope, "202", "202")

		f.github.SetOutage(fakegithub.OutageUnavailable)
		f.wait(recheck + time.Second)
		check("an access token in an outage", f.member, "503 github_down", "202")
		check("a raw token in an outage", raw, "503 github_down", "503 github_down")
	})
}
