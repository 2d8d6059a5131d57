package doctor

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

func TestUpstream(t *testing.T) {
	const issuer = "https://mcp.example.com"
	sdk := mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return mcp.NewServer(&mcp.Implementation{Name: "s"}, nil) }, nil)
	ownSignIn := answer(401, "", "WWW-Authenticate", `Bearer resource_metadata="http://localhost/m"`)
	server := mcp.NewServer(&mcp.Implementation{Name: "s"}, nil)
	for name, schema := range map[string]string{"delete_thing": `"name":{}`, "proxy": `"name":{},"arguments":{}`} {
		server.AddTool(&mcp.Tool{Name: name, InputSchema: json.RawMessage(`{"type":"object","properties":{` + schema + `}}`)}, nil)
	}
	modern := mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return server }, nil)
	legacy := mcp.NewSSEHandler(func(*http.Request) *mcp.Server { return server }, nil)
	at := func(pattern string, h http.Handler) http.Handler {
		mux := http.NewServeMux()
		mux.Handle(pattern, h)
		return mux
	}
	relayed := func(globs ...string) func(*Upstream) {
		return func(u *Upstream) {
			u.Relayed, u.Request.Host = true, u.Address
			for _, glob := range globs {
				rule := &resource.ToolRule{}
				_ = rule.AddGlob(glob)
				u.Tools = append(u.Tools, rule)
			}
		}
	}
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
		"at the root":             {at("/{$}", modern), relayed(), "fail upstream", "server is at /\n"},
		"at /sse":                 {at("/sse", legacy), relayed(), "fail upstream", "server is at /sse\n"},
		"a web page":              {answer(200, "<html>"), relayed(), "warn upstream", "not as an MCP server"},
		"redirects to a slash":    {at("/mcp/", modern), relayed(), "warn upstream", "/mcp/\n"},
		"redirects away":          {answer(302, "", "Location", "https://sso.example.com/?a=b"), relayed(), "warn upstream", "sso.example.com/, which"},
		"of 2024":                 {legacy, relayed(), "", "transport of 2024"},
		"of 2024, without to":     {legacy, func(u *Upstream) { u.Request.Host = u.Address }, "warn upstream", "write: to http://"},
		"an open dispatcher":      {modern, relayed("delete_*"), "warn tools", "Add proxy to"},
		"the same, in 2024":       {legacy, relayed("delete_*"), "warn tools", "Add proxy to"},
		"a closed dispatcher":     {modern, relayed("delete_*", "proxy"), "", "none of the 2 tools"},
	} {
		t.Run(name, func(t *testing.T) {
			server := httptest.NewServer(c.handler)
			defer server.Close()
			u := Upstream{Network: "tcp", Address: server.Listener.Addr().String(), MCP: true, Issuer: issuer, Request: newRequest(http.MethodPost, parse(t, issuer+"/mcp"))}
			if c.change != nil {
				c.change(&u)
			}
			var r Report
			u.Check(t.Context(), &r)
			expect(t, &r, c.want, c.text)
		})
	}
}
