package e2e

import (
	"context"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/modelcontextprotocol/go-sdk/auth"
	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// introspectionSecret has characters that form encoding changes.
const introspectionSecret = "q7+Zr/0123456789%41abcdefghijklmnop=="

const introspectionConfig = `
	allow org acme
	accept_github_tokens
	automation_key ci member ` + rig.Key + `
	public /
	mcp /mcp {
		introspection wiki ` + introspectionSecret + `
	}
	mcp /team {
		allow team acme/platform
		introspection team ` + introspectionSecret + `
	}
	api /api {
		accept /mcp
		introspection api ` + introspectionSecret + `
	}
`

// introspect sends Basic credentials as they are, with no form encoding.
func introspect(s *rig.Stack, client, bearer string) rig.Reply {
	basic := base64.StdEncoding.EncodeToString([]byte(client + ":" + introspectionSecret))
	return s.PostForm("/oauth/introspect", url.Values{"token": {bearer}}, "Authorization", "Basic "+basic)
}

func signInToWiki(s *rig.Stack) (*rig.Client, rig.Tokens) {
	client := s.Register()
	client.Resource = s.Issuer + "/mcp"
	return client, client.SignIn("member")
}

func expectInactive(s *rig.Stack, client, bearer string) {
	s.T.Helper()
	if body := introspect(s, client, bearer).Expect(200).Body; body != "{\"active\":false}\n" {
		s.T.Errorf("want only active: false, got %s", body)
	}
}

func TestIntrospectionAgreesWithTheGate(t *testing.T) {
	s := start(t, introspectionConfig)
	s.Remember(introspectionSecret)
	client, tokens := signInToWiki(s)
	bearers := map[string]string{"oauth": tokens.Access, "session": s.Session("member"), "automation_key": rig.Key,
		"github_token": s.GitHub.ClassicToken("member", "read:org"), "outsider": s.GitHub.ClassicToken("outsider", "read:org"),
		"refresh token": tokens.Refresh, "too long": strings.Repeat("x", 9000), "two lines": "a\nb"}
	clients := map[string]string{"oauth": client.ID, "session": "session", "automation_key": "ci", "github_token": "github_token"}
	active := 0
	for upstream, path := range map[string]string{"wiki": "/mcp", "team": "/team", "api": "/api"} {
		for kind, bearer := range bearers {
			if s.Get(path, bearer).Status != 200 {
				expectInactive(s, upstream, bearer)
				continue
			}
			active++
			var got map[string]any
			introspect(s, upstream, bearer).Expect(200).Decode(&got)
			left := time.Until(time.Unix(int64(got["exp"].(float64)), 0))
			equal(t, "exp is ahead, by recheck at most", left > 0 && left <= 5*time.Minute, true)
			delete(got, "exp")
			equal(t, kind+" on "+path, got, map[string]any{"active": true, "iss": s.Issuer, "sub": "1001", "username": "member", "client_id": clients[kind],
				"aud": s.Issuer + path, "scope": "mcp:invoke", "groups": []any{"acme"}, "token_type": "Bearer", "auth": kind})
		}
	}
	equal(t, "active answers", active, 7)

	client.Revoke(tokens.Access).Expect(200)
	expectInactive(s, "wiki", tokens.Access)
	s.GitHub.SetOutage(fakegithub.OutageUnavailable)
	introspect(s, "wiki", s.GitHub.ClassicToken("teammate", "read:org")).Expect(503, "temporarily_unavailable")
}

func TestIntrospectionCountsWrongSecretsAndNotInactiveBearers(t *testing.T) {
	s := start(t, introspectionConfig+"rate_limit 5 1h")
	for i := range 10 {
		expectInactive(s, "wiki", "unknown")
		expectInactive(s, "wiki", "eyJ.not.ours")
		expectInactive(s, "wiki", fmt.Sprintf("ghp_%036d", i))
	}
	ask := func(secret string, tokens ...string) rig.Reply {
		return s.PostForm("/oauth/introspect", url.Values{"client_id": {"wiki"}, "client_secret": {secret}, "token": tokens})
	}
	ask(introspectionSecret).Expect(400, "invalid_request", "token parameter is missing")
	ask(introspectionSecret, "a", "b").Expect(400, "invalid_request", "token parameter is repeated")
	contains(t, "the challenge", ask("", rig.Key).Expect(401, "invalid_client", "client_secret").Header.Get("WWW-Authenticate"), "Basic")
	introspect(s, "nobody", rig.Key).Expect(401, "invalid_client", "client_id")
	ask("wrong", rig.Key).Expect(401)
	ask("wrong", rig.Key).Expect(429)
	ask(introspectionSecret, rig.Key).Expect(200, `"active":true`)
	s.Get("/oauth/introspect", "").Expect(405)

	s.Config = rig.Usual
	s.Reload()
	awaitStatus(s, "/oauth/introspect", "", 404)
	equal(t, "the endpoint in the metadata", s.Get("/.well-known/oauth-authorization-server", "").Expect(200).Field("introspection_endpoint"), "")
}

func TestIntrospectionServesTheGoSDKsBearerMiddleware(t *testing.T) {
	t.Parallel()
	var direct string
	s := rig.Start(t, rig.Options{Config: introspectionConfig, Upstream: func(s *rig.Stack) http.Handler {
		verify := func(_ context.Context, bearer string, _ *http.Request) (*auth.TokenInfo, error) {
			var answer struct {
				Active          bool
				Sub, Scope, Aud string
				Exp             int64
			}
			introspect(s, "wiki", bearer).Decode(&answer)
			if !answer.Active || answer.Aud != s.Issuer+"/mcp" {
				return nil, auth.ErrInvalidToken
			}
			return &auth.TokenInfo{UserID: answer.Sub, Scopes: strings.Fields(answer.Scope), Expiration: time.Unix(answer.Exp, 0)}, nil
		}
		guard := auth.RequireBearerToken(verify, &auth.RequireBearerTokenOptions{Scopes: []string{"mcp:invoke"}})
		server := guard(sdkServer(mcp.StreamableHTTPOptions{}, "ping")(s))
		direct = rig.Serve(t, server).URL
		return server
	}})
	rig.CallTool(t, s.Connect("/mcp", "member", nil).ClientSession, "ping", nil)
	const accept = "application/json, text/event-stream"
	for _, bearer := range []string{rig.Key, s.GitHub.ClassicToken("member", "read:org")} {
		s.Post("/mcp", bearer, initializeCall, "Accept", accept).Expect(200, "serverInfo")
	}
	// Somebody who gets around the gateway gains nothing by its headers.
	forged := rig.Request(t, http.MethodPost, direct, initializeCall, "Authorization", rig.Bearer(s.Session("member")), "X-Forwarded-User-Id", "1001")
	rig.Send(t, rig.Plain, forged).Expect(401)
}

func TestInteropOAuth4WebAPIIntrospectsEveryKindOfBearer(t *testing.T) {
	if !isolateNode(t) {
		return
	}
	s := rig.Start(t, rig.Options{Config: introspectionConfig})
	_, tokens := signInToWiki(s)
	p := rig.Spawn(t, nodeCommand(t, "introspect.mjs", s.Issuer, "api", introspectionSecret,
		tokens.Access, s.Session("member"), rig.Key, s.GitHub.ClassicToken("member", "read:org")), nil)
	logOnFailure(t, p.Output)
	equal(t, "exit code", awaitExit(t, p), 0)
}
