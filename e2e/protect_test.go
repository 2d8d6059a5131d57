package e2e

import (
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

func TestProtectServesEveryClientWithoutACaddyfile(t *testing.T) {
	t.Parallel()
	s := rig.Prepare(t, rig.Options{})
	upstream := rig.Serve(t, sdkServer(mcp.StreamableHTTPOptions{Stateless: true}, "ping")(s))
	cmd := rig.Command(s.Dir, s.Binary, "protect", "--issuer", s.URL+"/", "--to", upstream.URL+"/mcp", "--org", "acme")
	cmd.Env = append(append(cmd.Env, s.Env...), "CADDY_ADMIN="+rig.FreeAddress(t))
	protect := rig.Spawn(t, cmd, s.Log)
	protect.AwaitOutput(t, s.URL+"/auth/github/callback\n")

	rig.CallTool(t, s.Connect("/mcp", "member", nil).ClientSession, "ping", nil)
	c := s.RegisterAs(`{"redirect_uris":["https://claude.ai/api/mcp/auth_callback"]}`)
	sentBack(t, s, c.Authorize("outsider"), "access_denied")
	tokens := c.SignIn("member")
	equal(t, "a retried refresh", c.Refresh(tokens.Refresh).Tokens().Refresh, c.Refresh(tokens.Refresh).Tokens().Refresh)
	s.Post("/mcp", tokens.Access, initialize, "Accept", accept, "Host", "mcp.example.com").Expect(200)
	equal(t, "exit code", protect.Stop(os.Interrupt), 0)
}

func TestProtectReachesAServerAtAnyPath(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ at, to, flags, public string }{
		"at the root":      {"/{$}", "http://HOST:PORT/", "", "/mcp"},
		"a needless slash": {"/mcp", "http://HOST:PORT/", "", "/mcp"},
		"another path":     {"/v1/rpc", "http://HOST:PORT/v1/rpc", "--path /wiki", "/wiki"},
		"a port range":     {"/mcp", "HOST:PORT-PORT", "", "/mcp"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := rig.Prepare(t, rig.Options{Env: []string{"CADDY_ADMIN=" + rig.FreeAddress(t)}})
			mux := http.NewServeMux()
			mux.Handle(c.at, sdkServer(mcp.StreamableHTTPOptions{Stateless: true}, "ping")(s))
			host, port, _ := strings.Cut(rig.Serve(t, mux).Listener.Addr().String(), ":")
			flags := "protect --org acme --issuer " + s.URL + " --to " + strings.NewReplacer("HOST", host, "PORT", port).Replace(c.to) + " " + c.flags
			spawnProtect(s, s.Dir, strings.Fields(flags)...).AwaitOutput(t, s.URL+c.public+"\n")
			rig.CallTool(t, s.Connect(c.public, "member", nil).ClientSession, "ping", nil)
		})
	}
}

func TestProtectsCaddyfileServesHTTPS(t *testing.T) {
	t.Parallel()
	s := rig.Prepare(t, rig.Options{})
	issuer := "https://" + s.Address
	printed, err := s.CLI("protect", "--issuer", issuer, "--to", rig.FreeAddress(t), "--team", "acme/platform", "--print-caddyfile")
	if err != nil || strings.Contains(printed, rig.ClientSecret) {
		t.Fatalf("%v: %s", err, printed)
	}
	contains(t, "the Caddyfile", printed, "allow team acme/platform", "redirects claude chatgpt vscode cursor", "refresh_grace 2m")

	// These keep the test on loopback, and out of the machine's trust store.
	s.WriteFile("Caddyfile", strings.Replace(printed, "{", "{\nadmin off\nskip_install_trust\nauto_https disable_redirects\ndefault_bind 127.0.0.1", 1))
	cmd := rig.Command(s.Dir, s.Binary, "run")
	cmd.Env = append(cmd.Env, s.Env...)
	rig.Spawn(t, cmd, s.Log).AwaitOutput(t, "certificate obtained successfully")
	root, err := os.ReadFile(filepath.Join(s.Dir, "data/caddy/pki/authorities/local/root.crt"))
	if err != nil {
		t.Fatal(err)
	}
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(root)
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
	rig.Eventually(t, "HTTPS answered with the challenge", func() bool {
		return rig.Send(t, client, rig.Request(t, "GET", issuer+"/mcp", "")).Status == 401
	})
}

func TestProtectBehindAProxyTellsItsCallersApart(t *testing.T) {
	t.Parallel()
	s := rig.Prepare(t, rig.Options{})
	cmd := rig.Command(s.Dir, s.Binary, "protect", "--issuer", "https://mcp.example.com", "--listen", s.Address, "--to", rig.FreeAddress(t), "--org", "acme")
	cmd.Env = append(append(cmd.Env, s.Env...), "CADDY_ADMIN="+rig.FreeAddress(t))
	protect := rig.Spawn(t, cmd, s.Log)
	protect.AwaitOutput(t, "/auth/github/callback\n")
	s.Get("/mcp", "junk", "X-Forwarded-For", "198.51.100.1, 203.0.113.7").Expect(401)
	protect.AwaitOutput(t, `203.0.113.7"`)
}

func TestProtectNamesWhatIsWrong(t *testing.T) {
	t.Parallel()
	for flags, want := range map[string]string{
		"--issuer https://mcp.example.com --to :3000":                                     "--org",
		"--issuer http://mcp.example.com --to :3000 --org acme":                           "https://",
		"--issuer https://mcp.example.com --to :3000 --org acme":                          "https://mcp.example.com/auth/github/callback",
		"--issuer https://mcp.example.com --to :3000 --org a}":                            "brace",
		"--issuer https://mcp.example.com/a --path /b --to :1 --org acme":                 "two paths",
		"--issuer https://mcp.example.com --to :1 --org acme -- cat":                      "two servers",
		"--issuer https://mcp.example.com --to :1 --org acme --env A=1":                   "for a stdio server",
		"--issuer https://mcp.example.com --to :1 --org acme --envfile gone":              "gone",
		"--issuer https://mcp.example.com --org acme -- cat":                              "--run-as <account>",
		"--issuer https://mcp.example.com --org acme --run-as self cat":                   "put -- before",
		"--issuer https://mcp.example.com --org acme --run-as self -- cat {$HOME}":        "word 2 of the command",
		"--issuer https://mcp.example.com --org acme --run-as self --env A={host} -- cat": "only --env A",
	} {
		out, err := rig.Command(t.TempDir(), rig.Binary(t, "./cmd/orglatch"), append([]string{"protect"}, strings.Fields(flags)...)...).CombinedOutput()
		if err == nil || !strings.Contains(string(out), want) {
			t.Errorf("%s: %v: %s", flags, err, out)
		}
	}
}
