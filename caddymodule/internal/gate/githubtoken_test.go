package gate

import (
	"net/http"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestWhichGitHubTokenAnUpstreamGets(t *testing.T) {
	const own = "X-Github-Token"
	run(t, func(f *fixture) {
		raw, neverSignedIn := f.rawToken("member"), f.key("admin")
		for _, c := range []struct {
			name, configured, bearer string
			authorization, inOwn     string
		}{
			{"not configured", "", f.member, "Bearer " + f.member, ""},
			{"an access token", own, f.member, "Bearer " + f.member, f.stored},
			{"a raw token does not unlock the stored one", own, raw, "Bearer " + raw, raw},
			{"none is stored", own, neverSignedIn, "Bearer " + neverSignedIn, ""},
			{"in Authorization", "Authorization", f.member, "Bearer " + f.stored, ""},
			{"a key in Authorization", "Authorization", f.key("member"), "Bearer " + f.stored, ""},
			{"a key is not passed off as a GitHub token", "Authorization", neverSignedIn, "", ""},
		} {
			f.mcp.TokenHeader = c.configured
			h := f.wantForwarded(c.name, f.get("/mcp", c.bearer))
			expect.Equal(f.t, c.name, []string{h.Get("Authorization"), h.Get(own)}, []string{c.authorization, c.inOwn})
		}
		f.mcp.TokenHeader = own
		expect.Equal(f.t, "another resource", f.wantForwarded("API", f.get("/api", raw)).Get(own), "")
	})
}

func TestWhichHeadersCanCarryAToken(t *testing.T) {
	for name, want := range map[string]string{
		"x-github-token": "X-Github-Token", "authorization": "Authorization",
		"": "", "two words": "", "cookie": "", "Host": "", "x-forwarded-user": "", "X-Forwarded-For": "",
	} {
		got, err := TokenHeader(name)
		if got != want || (err != nil) != (want == "") {
			t.Errorf("TokenHeader(%q) = %q, %v, want %q", name, got, err, want)
		}
	}
}

func TestAnUpstreams401(t *testing.T) {
	const challenge, body = "Basic realm=upstream", "the upstream's words"
	run(t, func(f *fixture) {
		f.answer(http.StatusUnauthorized, body, "WWW-Authenticate: "+challenge)
		for _, c := range []struct {
			name, path, tokenHeader, bearer, want string
			passedOn                              bool
		}{
			{"an MCP server's", "/mcp", "", f.member, "502 upstream_401", false},
			{"in spite of a GitHub token", "/mcp", "Authorization", f.member, "502 upstream_401", false},
			{"for lack of a GitHub token", "/mcp", "Authorization", f.key("admin"), "401 signed_out", false},
			{"an API's", "/api", "", f.key("member"), "401", true},
		} {
			f.mcp.TokenHeader = c.tokenHeader
			got := f.get(c.path, c.bearer)
			expect.Equal(f.t, c.name, got.verdict, c.want)
			expect.Equal(f.t, c.name+": challenge passed on", got.Header().Get("WWW-Authenticate") == challenge, c.passedOn)
			expect.Equal(f.t, c.name+": body passed on", strings.Contains(got.Body.String(), body), c.passedOn)
		}
	})
}
