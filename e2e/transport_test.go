package e2e

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

const (
	accept     = "application/json, text/event-stream"
	initialize = `{"jsonrpc":"2.0","id":1,"method":"initialize","params":{"protocolVersion":"2025-11-25","capabilities":{},"clientInfo":{"name":"e2e","version":"1"}}}`
	listTools  = `{"jsonrpc":"2.0","id":2,"method":"tools/list"}`
)

// sdkServer is an upstream built on the official SDK, whose tools answer with their own name.
func sdkServer(opts mcp.StreamableHTTPOptions, tools ...string) func(*rig.Stack) http.Handler {
	return func(*rig.Stack) http.Handler {
		server := mcp.NewServer(&mcp.Implementation{Name: "upstream", Version: "1"}, nil)
		for _, name := range tools {
			mcp.AddTool(server, &mcp.Tool{Name: name}, func(context.Context, *mcp.CallToolRequest, struct{}) (*mcp.CallToolResult, any, error) {
				return &mcp.CallToolResult{Content: []mcp.Content{&mcp.TextContent{Text: "ran " + name}}}, nil, nil
			})
		}
		return mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return server }, &opts)
	}
}

func TestBothProtocolErasPassThrough(t *testing.T) {
	t.Parallel()
	for version, stateless := range map[string]bool{"2025-11-25": false, "2026-07-28": true} {
		s := rig.Start(t, rig.Options{Upstream: sdkServer(mcp.StreamableHTTPOptions{Stateless: stateless}, "ping")})
		client := s.Connect("/mcp", "member", nil)
		equal(t, "version", client.InitializeResult().ProtocolVersion, version)
		rig.CallTool(t, client.ClientSession, "ping", nil).Expect(200, "ran ping")
	}
}

func TestASessionWorksOnlyForTheUserWhoOpenedIt(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{Upstream: sdkServer(mcp.StreamableHTTPOptions{}, "ping")})
	c, tokens := s.SignIn("member")
	other := c.SignIn("admin")
	session := s.Post("/mcp", tokens.Access, initialize, "Accept", accept).Expect(200).Header.Get("Mcp-Session-Id")
	list := func(bearer, id string) rig.Reply {
		return s.Post("/mcp", bearer, listTools, "Accept", accept, "Mcp-Session-Id", id)
	}

	s.Restart()
	list(c.Refresh(tokens.Refresh).Tokens().Access, session).Expect(200, "ping")
	list("", session).Expect(401)
	list(other.Access, session).Expect(404, "Mcp-Session-Id")
	list(other.Access, session[:strings.LastIndex(session, ".")]).Expect(404, "Mcp-Session-Id")
	s.Do("DELETE", "/mcp", "", "Authorization", rig.Bearer(other.Access), "Mcp-Session-Id", session).Expect(404)
	s.Do("DELETE", "/mcp", "", "Authorization", rig.Bearer(tokens.Access), "Mcp-Session-Id", session).Expect(204)
	list(tokens.Access, session).Expect(404)
}

func TestMCPHeadersAreForwardedUntouched(t *testing.T) {
	s := start(t, rig.Usual)
	_, tokens := s.SignIn("member")
	sent := []string{"Mcp-Param-Region", "=?base64?w6k=?=", "Mcp-Method", "tools/call", "Mcp-Name", "Ping", "Mcp-Protocol-Version", "2026-07-28", "Last-Event-Id", "7"}
	seen := s.Post("/mcp", tokens.Access, "{}", sent...).Echoed().Header
	for i := 0; i < len(sent); i += 2 {
		equal(t, sent[i], seen.Get(sent[i]), sent[i+1])
	}
}

func TestAnUpstreamThatChecksItsHostWorksWithTheDocumentedConfig(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{Upstream: sdkServer(mcp.StreamableHTTPOptions{})})
	_, tokens := s.SignIn("member")
	s.Post("/mcp", tokens.Access, initialize, "Accept", accept, "Host", "mcp.example.com").Expect(200)
}

func TestAnMCPServersOwn401DoesNotRestartTheSignIn(t *testing.T) {
	s := start(t, rig.Usual)
	_, tokens := s.SignIn("member")
	reply := s.Get("/mcp?status=401", tokens.Access).Expect(502, "answered 401")
	equal(t, "challenge and error", []string{reply.Header.Get("WWW-Authenticate"), reply.Field("error")}, []string{"", "bad_upstream"})
	s.Get("/mcp?status=400", tokens.Access).Expect(400, `"URI"`)
}

func TestOriginsAndCORS(t *testing.T) {
	s := start(t, rig.Usual)
	_, tokens := s.SignIn("member")
	const inspector = "http://localhost:6274"
	for path, allowed := range map[string]string{"/mcp": inspector, "/oauth/token": "*", "/oauth/register": "*", "/oauth/revoke": "*", "/oauth/jwks": "*",
		"/.well-known/oauth-authorization-server": "*", "/.well-known/oauth-protected-resource/mcp": "*"} {
		h := s.Do("OPTIONS", path, "", "Origin", inspector, "Access-Control-Request-Method", "POST", "Access-Control-Request-Headers", "authorization,mcp-param-x").Expect(204).Header
		equal(t, path, []string{h.Get("Access-Control-Allow-Origin"), h.Get("Access-Control-Allow-Headers")}, []string{allowed, "authorization,mcp-param-x"})
	}
	equal(t, "CORS on authorize", s.Browser().Do("GET", s.Register().AuthorizeURL(), "", "Origin", inspector).Expect(200).Header.Get("Access-Control-Allow-Origin"), "")
	for bearer, status := range map[string]int{"": 401, tokens.Access: 200} {
		h := s.Get("/mcp", bearer, "Origin", inspector).Expect(status).Header
		equal(t, "allowed origin", h["Access-Control-Allow-Origin"], []string{inspector})
		contains(t, "exposed headers", h.Get("Access-Control-Expose-Headers"), "WWW-Authenticate", "Mcp-Session-Id")
	}

	for config, want := range map[string][]int{
		"":                                     {200, 200, 403, 403, 403},
		"origins https://App.example.com:443/": {200, 403, 200, 403, 403},
		"origins loopback https://app.example.com": {200, 200, 200, 403, 403},
		"origins *": {200, 200, 200, 200, 200},
	} {
		s.Config = rig.Usual + config
		s.Reload()
		for i, origin := range []string{s.URL, inspector, "https://app.example.com", "http://localhost.evil.example", "null"} {
			equal(t, config+" with "+origin, s.Get("/mcp", tokens.Access, "Origin", origin).Status, want[i])
		}
	}
}

func TestAStreamOutlivesEncodeAReloadItsTokenAndAMinute(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{Config: rig.Usual + "access_token_ttl 20s\nrecheck 5s", Site: "encode gzip\nreverse_proxy {$UPSTREAM}"})
	_, tokens := s.SignIn("member")
	stream, opened := s.OpenStream("/mcp", tokens.Access), time.Now()
	s.Reload()
	time.Sleep(61*time.Second - time.Since(opened))
	stream.ExpectOpen()
}
