package e2e

import (
	"context"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/auth"
	"github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/modelcontextprotocol/go-sdk/oauthex"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

func TestBrowserGetsFromSetupToAToolCallWithTwoCommands(t *testing.T) {
	t.Parallel()
	s := rig.Prepare(t, rig.Options{})
	upstream := rig.Serve(t, sdkServer(mcp.StreamableHTTPOptions{Stateless: true}, "ping")(s))
	r, b := startSetup(s, nil, "--to", upstream.URL), openTab(s)

	b.Open(r.link)
	b.See("Create a GitHub App for acme", "No webhook")
	b.look("setup-create")
	// GitHub tells setup nothing of a cancel, so the user comes back by themselves.
	b.Click("Create the app on GitHub")
	b.Click("Cancel")
	b.See("No app was created.")
	b.Open(r.link)
	b.Click("Create the app on GitHub")
	b.See("GitHub App name")
	b.look("stand-in-register")
	b.Click("Create GitHub App")

	b.See("Install the app on acme")
	b.look("setup-install")
	b.expect(http.StatusForbidden, "/installed")
	b.Click("check again")
	b.See("GitHub shows no installation")
	b.look("setup-not-installed")
	b.Click("Install the app on GitHub")
	b.Click("acme")
	line := r.awaitLine(0)
	b.See("The app is ready", line, "has no webhook", "Enable Device Flow")
	equal(t, "what Copy takes", b.Eval(`document.querySelector(".copyable code").textContent`), line)
	b.look("setup-done")

	info, err := os.Stat(r.file)
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "the file's mode and lines", []any{info.Mode(), len(r.saved())}, []any{os.FileMode(0o600), 4})
	for name, value := range r.saved() {
		equal(t, name+" is empty or reached the browser", strings.Contains(b.received.String(), value), false)
	}

	r.runLine(line)
	rig.CallTool(t, b.connectClient("member"), "ping", nil)
}

// connectClient connects go-sdk's client to /mcp, and signs it in through this tab.
func (b *tab) connectClient(login string) *mcp.ClientSession {
	t := b.s.T
	callback := rig.Serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `<!doctype html><link rel="icon" href="data:,"><p>Signed in to the client.`)
	})).URL + "/callback"
	handler, err := auth.NewAuthorizationCodeHandler(&auth.AuthorizationCodeHandlerConfig{
		RedirectURL:                     callback,
		DynamicClientRegistrationConfig: &auth.DynamicClientRegistrationConfig{Metadata: &oauthex.ClientRegistrationMetadata{RedirectURIs: []string{callback}}},
		AuthorizationCodeFetcher: func(_ context.Context, args *auth.AuthorizationArgs) (*auth.AuthorizationResult, error) {
			b.Open(args.URL)
			b.Click("Allow")
			b.Click(login)
			b.See("Signed in to the client.")
			back, err := url.ParseQuery(b.Eval("location.search.slice(1)"))
			return &auth.AuthorizationResult{Code: back.Get("code"), State: back.Get("state"), Iss: back.Get("iss")}, err
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	transport := &mcp.StreamableClientTransport{Endpoint: b.s.URL + "/mcp", OAuthHandler: handler}
	session, err := mcp.NewClient(&mcp.Implementation{Name: "newcomer", Version: "1"}, nil).Connect(t.Context(), transport, nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = session.Close() })
	return session
}
