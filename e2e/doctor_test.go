package e2e

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io/fs"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

// healthy is a config of which the doctor has nothing to say.
const healthy = rig.Usual + "refresh_grace 2m\n"

// examine runs the doctor on a stack's /mcp, and checks which steps warn or fail,
// as in "fail github, warn cors", the exit code, and that no secret is printed.
func examine(t *testing.T, s *rig.Stack, config, want string, texts ...string) {
	t.Helper()
	cmd := rig.Command(s.Dir, s.Binary, "doctor", s.URL+"/mcp", "--config", config, "--json")
	cmd.Env = append(cmd.Env, s.Env...)
	out, _ := cmd.Output()
	var report struct {
		OK    bool
		Steps []struct{ Name, Status string }
	}
	if err := json.Unmarshal(out, &report); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	var got []string
	for _, step := range report.Steps {
		if step.Status == "warn" || step.Status == "fail" {
			got = append(got, step.Status+" "+step.Name)
		}
	}
	if passes := !strings.Contains(want, "fail"); strings.Join(got, ", ") != want || report.OK != passes || cmd.ProcessState.Success() != passes {
		t.Errorf("want %q, got %q and %s:\n%s", want, got, cmd.ProcessState, out)
	}
	contains(t, "the report", string(out), texts...)
	if slices.ContainsFunc(s.Secrets(), func(secret string) bool { return strings.Contains(string(out), secret) }) {
		t.Errorf("the report holds a secret: %s", out)
	}
}

// leavesDiskAlone fails the test if work changes anything in the stack's home.
func leavesDiskAlone(t *testing.T, s *rig.Stack, work func()) {
	t.Helper()
	snapshot := func() map[string]string {
		files := map[string]string{}
		if err := filepath.Walk(s.Dir, func(path string, info fs.FileInfo, err error) error {
			if err == nil {
				content, _ := os.ReadFile(path) // A directory has none.
				files[path] = fmt.Sprintf("%v %v %x", info.Mode(), info.ModTime(), sha256.Sum256(content))
			}
			return err
		}); err != nil {
			t.Fatal(err)
		}
		return files
	}
	before := snapshot()
	work()
	equal(t, "the files", snapshot(), before)
}

func TestDoctorPassesAHealthyGateway(t *testing.T) {
	s := start(t, healthy)
	examine(t, s, "Caddyfile", "", "accepts the client ID and secret", "schema is current", "has the 2 keys", "takes the Host")

	adapt := rig.Command(s.Dir, s.Binary, "adapt", "--config", "Caddyfile")
	adapt.Env = append(adapt.Env, s.Env...)
	adapted, _ := adapt.Output()
	examine(t, s, s.WriteFile("adapted", string(adapted)), "", "has the 2 keys")

	out, err := s.CLI("doctor", s.URL+"/mcp")
	if err != nil || strings.Count(out, "\n") != 13 || strings.Count("\n"+out, "\nok ") != 12 {
		t.Errorf("%v:\n%s", err, out)
	}
	if out, err = s.CLI("doctor", s.URL+"/elsewhere", "--config", "Caddyfile"); err == nil {
		t.Error("a wrong path passed")
	}
	contains(t, "the report", out, "FAIL     challenge", "Nothing is served at this path", "Fix: Correct the URL, or add: mcp /elsewhere")
	out, _ = s.CLI("doctor", "--help")
	contains(t, "the help", out, "orglatch doctor https://")
	if strings.Contains(s.Log.String(), `"method":"POST","host":"`+s.Address+`","uri":"/oauth/`) {
		t.Error("the doctor posted to an OAuth endpoint")
	}
}

func TestDoctorChangesNothing(t *testing.T) {
	t.Parallel()
	s := rig.Prepare(t, rig.Options{Config: healthy})
	s.WriteCaddyfile()
	leavesDiskAlone(t, s, func() { examine(t, s, "Caddyfile", "fail reachable", "is not set up yet", "does not exist yet") })
	// A kill leaves the keys in the write-ahead log; a clean stop leaves no such log.
	for _, signal := range []os.Signal{os.Kill, syscall.SIGTERM} {
		s.Run()
		s.Process.Stop(signal)
		leavesDiskAlone(t, s, func() { examine(t, s, "Caddyfile", "fail reachable", "has the 2 keys") })
	}
}

func TestDoctorChecksEachToAndRun(t *testing.T) {
	running := start(t, healthy)
	mux := http.NewServeMux()
	mux.Handle("/mcp", sdkServer(mcp.StreamableHTTPOptions{}, "call_tool")(running))
	upstream := rig.Serve(t, mux).URL
	started := filepath.Join(t.TempDir(), "started")
	run := "mcp /mcp {\n run touch " + started + " {\n run_as self\n }\n}"

	for name, c := range map[string]struct{ config, want, text string }{
		"a mapped path":   {"mcp /mcp\nmcp /wiki {\n to " + upstream + "/mcp\n}", "", "takes the Host " + strings.TrimPrefix(upstream, "http://")},
		"a wrong path":    {"mcp /mcp {\n to " + upstream + "/\n}", "fail upstream", "write: to " + upstream + "/mcp"},
		"an API is down":  {"mcp /mcp\napi /api {\n to " + rig.FreeAddress(t) + "\n}", "fail upstream", "the address in to"},
		"a dispatcher":    {"mcp /mcp {\n to " + upstream + "\n tool delete_* {\n allow user member\n }\n}", "warn tools", "Add call_tool"},
		"an open admin":   {run, "fail admin", "would run as self"},
		"no such command": {strings.Replace(run, "touch", "no-such-command", 1), "fail admin, fail run", "no-such-command"},
	} {
		t.Run(name, func(t *testing.T) {
			s := *running
			s.Config = "refresh_grace 2m\nallow org acme\n" + c.config
			s.WriteCaddyfile()
			examine(t, &s, "Caddyfile", c.want, c.text)
		})
	}
	if _, err := os.Stat(started); err == nil {
		t.Error("the doctor started the program")
	}
}

func TestDoctorWarnsOfAnUpstreamBeyondLoopback(t *testing.T) {
	t.Parallel()
	// In a network of its own, a listener on every address is still out of anybody's reach.
	if !rig.Isolate(t) {
		return
	}
	s := rig.Prepare(t, rig.Options{Config: "refresh_grace 2m\nallow org acme\nmcp /mcp {\n to 127.0.0.1:3000\n}"})
	listener, err := net.Listen("tcp", ":3000")
	if err != nil {
		t.Fatal(err)
	}
	server := &httptest.Server{Listener: listener, Config: &http.Server{Handler: sdkServer(mcp.StreamableHTTPOptions{})(s)}}
	server.Start()
	defer server.Close()
	s.Run()
	examine(t, s, "Caddyfile", "warn exposure", ":3000, so whoever")
}

func TestDoctorSaysWhoseStoresTheseAre(t *testing.T) {
	owner := start(t, healthy)
	s := rig.Prepare(t, rig.Options{Config: healthy + "store sqlite " + owner.StateDir() + "/state.db\nsecrets file " + owner.StateDir() + "/secrets"})
	s.WriteCaddyfile()
	examine(t, s, "Caddyfile", "fail reachable, warn store", "belongs to "+owner.Issuer)
	s.Config = healthy + "secrets file " + owner.StateDir() + "/secrets"
	s.WriteCaddyfile()
	examine(t, s, "Caddyfile", "fail reachable, fail secrets", "belongs to "+owner.Issuer)
}

func TestDoctorFindsWhatIsWrongWithAConfig(t *testing.T) {
	running := start(t, healthy)
	guarded := rig.Serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Host == running.Address {
			w.WriteHeader(http.StatusMisdirectedRequest)
		} else if r.Header.Get("Authorization") != "Bearer "+rig.Key {
			w.Header().Set("WWW-Authenticate", `Bearer resource_metadata="http://localhost/m"`)
			w.WriteHeader(http.StatusUnauthorized)
		}
	})).Listener.Addr().String()
	const ownHost = " {\n header_up Host {upstream_hostport}\n"
	damaged := running.WriteFile("damaged.db", strings.Repeat("not a database", 100))
	running.Remember("a-wrong-client-secret")

	for name, c := range map[string]struct {
		change     func(*rig.Stack)
		want, text string
	}{
		"typo":           {func(s *rig.Stack) { s.Config += "alow org acme" }, "fail config", "Caddyfile:"},
		"no grace":       {func(s *rig.Stack) { s.Config = rig.Usual }, "warn refresh", "Add: refresh_grace 2m"},
		"unset variable": {func(s *rig.Stack) { s.Env = append(s.Env, "GITHUB_CLIENT_SECRET=") }, "fail config", "is empty"},
		"another issuer": {func(s *rig.Stack) { s.Issuer = "http://" + rig.FreeAddress(t) }, "fail config", "the issuer is"},
		"wrong secret":   {func(s *rig.Stack) { s.Env = append(s.Env, "GITHUB_CLIENT_SECRET=a-wrong-client-secret") }, "fail github", "incorrect_client_credentials"},
		"GitHub is down": {func(s *rig.Stack) { s.Env = append(s.Env, "GITHUB_URL=http://"+rig.FreeAddress(t)) }, "fail github", "refused"},
		"wrong API":      {func(s *rig.Stack) { s.GitHubBlock = "api_url http://" + guarded }, "fail github", "api_url"},
		"damaged store":  {func(s *rig.Stack) { s.Config += "store sqlite " + damaged }, "fail store", "damaged"},
		"secrets gone":   {func(s *rig.Stack) { s.Config += "secrets file gone" }, "fail secrets", "does not exist"},
		"other secrets":  {func(s *rig.Stack) { s.Config += "secrets file " + t.TempDir() }, "fail secrets", "lacks"},
		"no proxy":       {func(s *rig.Stack) { s.Site = "" }, "warn upstream", "no reverse_proxy"},
		"upstream down":  {func(s *rig.Stack) { s.Site = "reverse_proxy " + rig.FreeAddress(t) }, "fail upstream", "refused"},
		"Host refused":   {func(s *rig.Stack) { s.Site = "reverse_proxy " + guarded }, "fail upstream", "header_up Host {upstream_hostport}"},
		"upstream's 401": {func(s *rig.Stack) { s.Site = "reverse_proxy " + guarded + ownHost + "}" }, "fail upstream", "401 itself"},
		"with credential": {func(s *rig.Stack) {
			s.Site = "reverse_proxy " + guarded + ownHost + `header_up Authorization "Bearer ` + rig.Key + "\"\n}"
		}, "", "takes the Host"},
	} {
		t.Run(name, func(t *testing.T) {
			s := *running
			s.Env = slices.Clone(s.Env)
			c.change(&s)
			s.WriteCaddyfile()
			examine(t, &s, "Caddyfile", c.want, c.text)
		})
	}
}
