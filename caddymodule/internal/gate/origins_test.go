package gate

import (
	"net/http"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestWhichOriginsMayCallAnMCPServer(t *testing.T) {
	const app, refused = "https://app.example.com", "403 bad_origin"
	run(t, func(f *fixture) {
		for _, c := range []struct{ allowed, sent, want string }{
			{app, issuer, "200"},
			{app, app, "200"},
			{"HTTPS://App.example.com:443/", app, "200"},
			{app, "http://app.example.com", refused},
			{app, app + ":8443", refused},
			{app, app + ".other.example", refused},
			{app, "https://user@app.example.com", refused},
			{app, "null", refused},
			{app, "", refused},
			{app, "http://localhost:6274", refused},
			{"loopback", "http://localhost:6274", "200"},
			{"loopback", "http://[::1]:6274", "200"},
			{"loopback", "http://localhost.other.example", refused},
			{"*", "null", "200"},
		} {
			f.Origins = Origins{}
			expect.NoError(f.t, f.Origins.Allow(c.allowed))
			what := c.sent + " with origins " + c.allowed
			got := f.get("/mcp", f.member, "Origin: "+c.sent)
			f.want(what, got, c.want)
			expect.Equal(f.t, what+": readable", got.Header().Get("Access-Control-Allow-Origin") != "", c.want == "200")
		}
		f.want("two origins", f.get("/mcp", f.member, "Origin: "+issuer, "Origin: "+app), refused)
	})
}

func TestWhatIsNoOriginCannotBeAllowed(t *testing.T) {
	for _, entry := range []string{"", "null", "app.example.com", "https://*.example.com", "https://a.example/path", "https://a.example?x", "https://a.example#x", "https://user@a.example"} {
		if err := new(Origins).Allow(entry); err == nil {
			t.Errorf("%q was taken for an origin", entry)
		}
	}
}

func TestPreflightIsAnsweredOnlyForMCPServers(t *testing.T) {
	run(t, func(f *fixture) {
		got := f.send(request("OPTIONS /mcp", "", "", "Origin: "+issuer, "Access-Control-Request-Headers: authorization, mcp-param-x"))
		f.want("an allowed origin", got, "204")
		expect.Equal(f.t, "allowed headers", got.Header().Get("Access-Control-Allow-Headers"), "authorization, mcp-param-x")
		f.want("another origin", f.send(request("OPTIONS /mcp", "", "", "Origin: https://other.example")), "403 bad_origin")
		f.want("no origin", f.send(request("OPTIONS /mcp", "", "")), "401 no_bearer")
		f.want("an API", f.send(request("OPTIONS /api", "", "", "Origin: "+issuer)), "401 no_bearer")
	})
}

func TestTheGateOwnsCORSOnlyOnMCPServers(t *testing.T) {
	run(t, func(f *fixture) {
		f.answer(http.StatusOK, "", "Access-Control-Allow-Origin: *")
		for name, c := range map[string]struct {
			got  *result
			want []string
		}{
			"a reply":            {f.get("/mcp", f.member, "Origin: "+issuer), []string{issuer}},
			"a challenge":        {f.get("/mcp", "", "Origin: "+issuer), []string{issuer}},
			"a reply to no page": {f.get("/mcp", f.member), nil},
			"an API's reply":     {f.get("/api", f.key("member"), "Origin: https://other.example"), []string{"*"}},
		} {
			expect.Equal(f.t, name, c.got.Header().Values("Access-Control-Allow-Origin"), c.want)
		}
	})
}
