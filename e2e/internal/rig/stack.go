package rig

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// The stand-in GitHub's app.
const (
	ClientID     = "Ov23liE2eTestsClient"
	ClientSecret = "7c1f0e5b9a3d48e2b6c4f8a0d2e19b7355aa01cd"
)

// Key is an automation key for configs to use.
const Key = "olk_0123456789abcdefghijklmnopqrstuvwxyzABCDEFG"

// Usual is the config that most tests start from.
const Usual = `
	allow org acme
	mcp /mcp
	api /api {
		accept /mcp
	}
	public /open/*
`

// Options describes a stack. The texts are pieces of its Caddyfile.
type Options struct {
	// Config is the orglatch block but for its github line. Default: Usual.
	Config string
	// GitHubBlock is added to the github block, and Global to the global options.
	GitHubBlock, Global string
	// Site follows the orglatch block. Default: a reverse_proxy to Upstream, whose
	// address is {$UPSTREAM}.
	Site string
	// Upstream makes the service behind the gateway. Default: an Echo.
	Upstream func(s *Stack) http.Handler
	GitHub   fakegithub.Options
	// Issuer is for a gateway behind a load balancer. Default: its own address.
	Issuer string
	// Binary is the Caddy to run. Default: cmd/orglatch.
	Binary string
	Env    []string
	// Bare leaves the orglatch block out, and Quiet the access log.
	Bare, Quiet bool
	// PrivateAdmin puts the admin API on a socket, as a run option needs.
	PrivateAdmin bool
	// TLS serves HTTPS, for a client other than the stack's own.
	TLS bool
}

// Stack is a running gateway with all around it.
type Stack struct {
	Options
	T testing.TB
	// URL is where requests go, which is the Issuer unless Options gave one.
	URL, Address string
	Dir          string
	GitHub       *fakegithub.Server
	GitHubURL    string
	Echo         *Echo
	Process      *Process
	// Log is all that the gateway has logged, over restarts too.
	Log *Output

	admin   string
	secrets *secretList
	// reloadedAt is in Unix milliseconds.
	reloadedAt *atomic.Int64
}

// Start starts a stack. When the test ends, it checks that the log holds none of
// the credentials that were handed out.
func Start(t testing.TB, opts Options) *Stack {
	t.Helper()
	s := Prepare(t, opts)
	s.Run()
	return s
}

// Prepare is Start without running the gateway.
func Prepare(t testing.TB, opts Options) *Stack {
	t.Helper()
	if opts.Binary == "" {
		opts.Binary = Binary(t, "./cmd/orglatch")
	}
	s := &Stack{Options: opts, T: t, Echo: &Echo{}, secrets: &secretList{}}
	s.place()
	s.Issuer = cmp.Or(opts.Issuer, s.URL)
	s.Config = cmp.Or(opts.Config, Usual)
	s.Site = cmp.Or(opts.Site, "reverse_proxy {$UPSTREAM} {\n header_up Host {upstream_hostport}\n}")

	app := opts.GitHub
	app.ClientID, app.ClientSecret, app.CallbackURL = ClientID, ClientSecret, s.Issuer+"/auth/github/callback"
	s.GitHub = fakegithub.New(app)
	s.GitHubURL = Serve(t, s.GitHub).URL
	var upstream http.Handler = s.Echo
	if opts.Upstream != nil {
		upstream = opts.Upstream(s)
	}
	s.Env = append(slices.Clone(opts.Env), "GITHUB_CLIENT_ID="+ClientID, "GITHUB_CLIENT_SECRET="+ClientSecret,
		"GITHUB_URL="+s.GitHubURL, "UPSTREAM="+Serve(t, upstream).Listener.Addr().String())
	return s
}

// Replica returns another gateway with the same config, not yet running.
func (s *Stack) Replica() *Stack {
	replica := *s
	replica.place()
	return &replica
}

func (s *Stack) place() {
	s.Address, s.admin, s.Dir, s.Log = FreeAddress(s.T), FreeAddress(s.T), s.T.TempDir(), &Output{}
	s.URL, s.reloadedAt = "http://"+s.Address, &atomic.Int64{}
	if s.PrivateAdmin {
		s.admin = "unix/" + ShortTempDir(s.T) + "/admin.sock"
	}
	s.T.Cleanup(s.checkLog)
}

// Serve serves a handler on loopback until the test ends.
func Serve(t testing.TB, handler http.Handler) *httptest.Server {
	server := httptest.NewServer(handler)
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	return server
}

// WriteCaddyfile writes the config as it stands.
func (s *Stack) WriteCaddyfile() {
	s.T.Helper()
	_, port, _ := strings.Cut(s.Address, ":")
	scheme, global := "http", s.Global
	var log, tls, gateway string
	if s.TLS {
		scheme, global, tls = "https", global+"\nauto_https off", s.tlsLine()
	}
	if !s.Quiet {
		log = "log"
	}
	if !s.Bare {
		gateway = fmt.Sprintf(`orglatch %s {
		github {env.GITHUB_CLIENT_ID} {env.GITHUB_CLIENT_SECRET} {
			url {$GITHUB_URL}
			%s
		}
		%s
	}`, s.Issuer, s.GitHubBlock, s.Config)
	}
	s.WriteFile("Caddyfile", fmt.Sprintf(`{
	admin %s
	persist_config off
	%s
}
%s://:%s {
	bind 127.0.0.1%s
	%s
	%s
	%s
}
`, s.admin, global, scheme, port, tls, log, gateway, s.Site))
}

// WriteFile writes a file in the stack's directory, and returns its path.
func (s *Stack) WriteFile(name, content string) string {
	s.T.Helper()
	path := filepath.Join(s.Dir, name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		s.T.Fatal(err)
	}
	return path
}

// Launch starts the gateway without waiting for it.
func (s *Stack) Launch() {
	s.T.Helper()
	s.WriteCaddyfile()
	cmd := Command(s.Dir, s.Binary, "run", "--config", "Caddyfile")
	cmd.Env = append(cmd.Env, s.Env...)
	s.Process = Spawn(s.T, cmd, s.Log)
}

// Run starts the gateway and waits until it serves.
func (s *Stack) Run() {
	s.T.Helper()
	const ready = "serving initial configuration"
	before := strings.Count(s.Log.String(), ready)
	s.Launch()
	s.Process.Await(s.T, "the gateway served", func() bool { return strings.Count(s.Log.String(), ready) > before })
}

// Restart stops the gateway gracefully and runs it again.
func (s *Stack) Restart() {
	s.T.Helper()
	s.Process.Stop(syscall.SIGTERM)
	s.Run()
}

// Reload loads the config as it stands, even if it has not changed.
func (s *Stack) Reload() {
	s.T.Helper()
	s.WriteCaddyfile()
	if out, err := s.CLI("reload", "--config", "Caddyfile", "--force"); err != nil {
		s.T.Fatalf("reload: %v\n%s", err, out)
	}
	s.reloadedAt.Store(time.Now().UnixMilli())
}

// CLI runs the gateway's binary beside its Caddyfile, and returns what it printed.
func (s *Stack) CLI(args ...string) (string, error) {
	cmd := Command(s.Dir, s.Binary, args...)
	cmd.Env = append(append(cmd.Env, s.Env...), "CADDY_ADMIN="+s.admin)
	out, err := cmd.CombinedOutput()
	return string(out), err
}

// AdminURL is the address of Caddy's admin API.
func (s *Stack) AdminURL() string { return "http://" + s.admin }

// Admin is the address of the admin API, as Caddy writes it.
func (s *Stack) Admin() string { return s.admin }

// AdminGet asks the admin API for a path, over its socket if it has one.
func (s *Stack) AdminGet(path string) Reply {
	s.T.Helper()
	socket, private := strings.CutPrefix(s.admin, "unix/")
	if !private {
		return Send(s.T, Plain, Request(s.T, http.MethodGet, s.AdminURL()+path, ""))
	}
	dial := func(context.Context, string, string) (net.Conn, error) { return net.Dial("unix", socket) }
	client := &http.Client{Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true}}
	return Send(s.T, client, Request(s.T, http.MethodGet, "http://127.0.0.1"+path, ""))
}

// StateDir is where the default store and secrets are.
func (s *Stack) StateDir() string {
	return filepath.Join(s.Dir, "data", "caddy", "orglatch", strings.NewReplacer("://", "_", ":", "_").Replace(s.Issuer))
}
