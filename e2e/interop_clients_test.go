package e2e

import (
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

// The newest protocol revision with sessions, and the first without.
const (
	sessionEra   = "2025-11-25"
	statelessEra = "2026-07-28"
)

// whoami is what the upstream's one tool says about its caller.
type whoami struct {
	Login   string `json:"login"`
	Grant   string `json:"grant"`
	Expires int64  `json:"expires"`
}

// whoamiServer returns an MCP server of that era, as a stack's upstream.
func whoamiServer(era string) func(*rig.Stack) http.Handler {
	server := mcp.NewServer(&mcp.Implementation{Name: "whoami", Version: "1"}, nil)
	mcp.AddTool(server, &mcp.Tool{Name: "whoami"}, func(_ context.Context, req *mcp.CallToolRequest, _ struct{}) (*mcp.CallToolResult, whoami, error) {
		caller := whoami{Login: req.Extra.Header.Get("X-Forwarded-User")}
		if req.Extra.Header.Get("X-Forwarded-Auth") == "oauth" {
			claims := rig.JWTPart(req.Extra.Header.Get("Authorization"), 1)
			caller.Grant, caller.Expires = claims["grant_id"].(string), int64(claims["exp"].(float64))
		}
		return nil, caller, nil
	})
	return func(*rig.Stack) http.Handler {
		return mcp.NewStreamableHTTPHandler(func(*http.Request) *mcp.Server { return server }, &mcp.StreamableHTTPOptions{Stateless: era == statelessEra})
	}
}

// startWhoami starts a gateway with brief tokens, before an MCP server of that era.
func startWhoami(t *testing.T, era, config string) *rig.Stack {
	t.Helper()
	return rig.Start(t, rig.Options{
		Config:   rig.Usual + "access_token_ttl 6s\nautomation_key ci member:1001 " + rig.Key + "\n" + config,
		Upstream: whoamiServer(era),
	})
}

func TestInteropTypeScriptSDKSignsInOnceAndOutlivesItsToken(t *testing.T) {
	if !isolateNode(t) {
		return
	}
	for _, c := range []struct{ name, major, era, config, calls string }{
		{"v2 stateless", "v2", statelessEra, "", "1"},
		// Each call that meets a 401 refreshes, and without grace the second would revoke the grant.
		{"v2 with a session and parallel calls", "v2", sessionEra, "refresh_grace 2m", "2"},
		{"v1 with a session and parallel calls", "v1", sessionEra, "refresh_grace 2m", "2"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			s := startWhoami(t, c.era, c.config)
			runSignedIn(t, s, "sdk-client.mjs", c.major, c.era, s.URL+"/mcp", c.calls)
		})
	}
}

func TestInteropOAuth4WebAPIAcceptsEveryStepAndTheJWT(t *testing.T) {
	if !isolateNode(t) {
		return
	}
	s := rig.Start(t, rig.Options{})
	for _, method := range []string{"none", "client_secret_basic", "client_secret_post"} {
		runSignedIn(t, s, "oauth4webapi.mjs", method, s.URL+"/mcp")
	}
}

// mcpRemote is a running mcp-remote, with a stdio client before it.
type mcpRemote struct {
	log     rig.Output
	session *mcp.ClientSession
	err     error
	settled atomic.Bool // Set once session and err are.
}

// startMCPRemote returns at once, since the handshake may wait for a sign-in.
func startMCPRemote(t *testing.T, s *rig.Stack, env []string, args ...string) *mcpRemote {
	_, port, _ := strings.Cut(rig.FreeAddress(t), ":")
	cmd := nodeCommand(t, "node_modules/mcp-remote/dist/proxy.js", append([]string{s.URL + "/mcp", port, "--auth-timeout", "120"}, args...)...)
	cmd.Args = slices.Insert(cmd.Args, 1, "--import", interopPath("no-browser.mjs"))
	cmd.Env = append(append(cmd.Env, "MCP_REMOTE_CONFIG_DIR="+cmd.Dir), env...)
	r := &mcpRemote{}
	cmd.Stderr = &r.log
	logOnFailure(t, &r.log)
	go func() {
		defer r.settled.Store(true)
		r.session, r.err = mcp.NewClient(&mcp.Implementation{Name: "e2e", Version: "1"}, nil).
			Connect(t.Context(), &mcp.CommandTransport{Command: cmd}, &mcp.ClientSessionOptions{ProtocolVersion: sessionEra})
	}()
	t.Cleanup(func() {
		// A handshake that fails ends the process itself.
		if rig.Eventually(t, "the handshake ended", r.settled.Load); r.err == nil {
			_ = r.session.Close()
		}
	})
	return r
}

func (r *mcpRemote) whoami(t *testing.T) (caller whoami) {
	t.Helper()
	if rig.Eventually(t, "mcp-remote connected", r.settled.Load); r.err != nil {
		t.Fatalf("connecting through mcp-remote: %v", r.err)
	}
	if err := json.Unmarshal([]byte(rig.CallTool(t, r.session, "whoami", map[string]any{}).Body), &caller); err != nil {
		t.Fatal(err)
	}
	return caller
}

func TestInteropMCPRemoteSignsInOnceAndOutlivesItsToken(t *testing.T) {
	if !isolateNode(t) {
		return
	}
	s := startWhoami(t, sessionEra, "")
	remote := startMCPRemote(t, s, nil)
	playBrowser(s, &remote.log, remote.settled.Load)

	first := remote.whoami(t)
	time.Sleep(time.Until(time.Unix(first.Expires+1, 0)))
	second := remote.whoami(t)
	equal(t, "login and grant", []string{second.Login, second.Grant}, []string{"member", first.Grant})
	equal(t, "the access token was replaced", second.Expires > first.Expires, true)
	equal(t, "sign-ins", len(authorizationRequest.FindAllString(remote.log.String(), -1)), 1)
	contains(t, "mcp-remote's log", remote.log.String(), "Could not open a browser")
}

func TestInteropMCPRemoteNeedsNoSignInWithAnAutomationKey(t *testing.T) {
	if !isolateNode(t) {
		return
	}
	s := startWhoami(t, sessionEra, "")
	remote := startMCPRemote(t, s, []string{"ORGLATCH_KEY=" + rig.Key}, "--header", "Authorization: Bearer ${ORGLATCH_KEY}")
	equal(t, "caller", remote.whoami(t), whoami{Login: "member"})
}
