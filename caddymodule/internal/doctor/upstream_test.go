package doctor

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"
)

func TestUpstream(t *testing.T) {
	const issuer = "https://mcp.example.com"
	sdk := mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return mcp.NewServer(&mcp.Implementation{Name: "s"}, nil) }, nil)
	ownSignIn := answer(401, "", "WWW-Authenticate", `Bearer resource_metadata="http://localhost/m"`)
	for name, c := range map[string]struct {
		handler    http.Handler
		change     func(*Upstream)
		want, text string
	}{
		"its own Host":            {sdk, func(u *Upstream) { u.Request.Host = u.Address }, "", "takes the Host"},
		"the public Host":         {sdk, nil, "fail upstream", "header_up Host {upstream_hostport}"},
		"no Host at all":          {answer(421, ""), nil, "fail upstream", "allowed hosts"},
		"wants a session":         {answer(400, ""), nil, "", ""},
		"wants some credential":   {answer(401, ""), nil, "warn upstream", "401 itself"},
		"has its own sign-in":     {ownSignIn, nil, "fail upstream", "401 itself"},
		"is given GitHub's token": {ownSignIn, func(u *Upstream) { u.GetsGitHubToken = true }, "warn upstream", ""},
		"an API's 401":            {answer(401, ""), func(u *Upstream) { u.MCP = false }, "", ""},
		"another path":            {http.NotFoundHandler(), nil, "warn upstream", "404 at /mcp"},
	} {
		t.Run(name, func(t *testing.T) {
			server := httptest.NewServer(c.handler)
			defer server.Close()
			u := Upstream{Network: "tcp", Address: server.Listener.Addr().String(), MCP: true, Issuer: issuer, Request: newRequest(http.MethodPost, parse(t, issuer+"/mcp"))}
			if c.change != nil {
				c.change(&u)
			}
			var r Report
			r.Add("upstream", u.Check(t.Context()))
			expect(t, &r, c.want, c.text)
		})
	}
}
