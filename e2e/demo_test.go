package e2e

import (
	"crypto/sha256"
	"fmt"
	"net"
	"os"
	"os/exec"
	"regexp"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

func TestSDKClientGoesFromBareURLToToolCallAndOutlivesItsToken(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{Config: rig.Usual + "access_token_ttl 3s", Upstream: rig.Agentweaver})
	client := s.Connect("/mcp", "teammate", nil)

	who := rig.CallTool(t, client.ClientSession, "whoami", nil).Expect(200, `"login":"teammate"`, `"id":1002`, `"auth":"oauth"`, `"groups":["acme"]`)
	rig.CallTool(t, client.ClientSession, "project_create", map[string]any{"name": "First"})

	time.Sleep(3100 * time.Millisecond)
	rig.CallTool(t, client.ClientSession, "project_list", nil).Expect(200, `"First"`)
	if later := rig.CallTool(t, client.ClientSession, "whoami", nil); later.Field("bearer_sha256") == who.Field("bearer_sha256") {
		t.Error("the expired token is still in use")
	}
	equal(t, "browser sign-ins", client.SignIns, 1)
}

func TestDemoServesAClientAndItsOwnCurlLine(t *testing.T) {
	t.Parallel()
	s, key := rig.Demo(t)

	client := s.Connect("/mcp", "member", nil)
	source, err := client.Handler.TokenSource(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	token, err := source.Token()
	if err != nil {
		t.Fatal(err)
	}
	rig.CallTool(t, client.ClientSession, "whoami", nil).Expect(200, `"login":"member"`, fmt.Sprintf("%x", sha256.Sum256([]byte(token.AccessToken))))

	// Projects are their creator's, whichever bearer they come with.
	rig.CallTool(t, client.ClientSession, "project_create", map[string]any{"name": "Mine"})
	s.Get("/api/projects", key).Expect(200, `"Mine"`)
	equal(t, "admin's projects", rig.CallTool(t, s.Connect("/mcp", "admin", nil).ClientSession, "project_list", nil).Body, `{"projects":[]}`)

	if _, err := exec.LookPath("curl"); err != nil {
		rig.Missing(t, "curl")
	}
	out, err := rig.Command(s.Dir, "sh", "-c", regexp.MustCompile(`curl .*`).FindString(s.Log.String())).Output()
	if err != nil {
		t.Fatal(err)
	}
	contains(t, "curl's output", string(out), `"auth":"automation_key"`)

	equal(t, "exit code after Ctrl-C", s.Process.Stop(os.Interrupt), 0)
	equal(t, "status after Ctrl-C", s.Get("/healthz", "").Status, 0)
}

func TestDemoUsesTheGitHubOfItsEnvironment(t *testing.T) {
	t.Parallel()
	other := rig.Prepare(t, rig.Options{})
	s, key := rig.Demo(t, other.Env...)
	contains(t, "the welcome", s.Log.String(), s.URL+"/auth/github/callback", "any_github_user")
	c, browser := s.Register(), s.Browser()
	to := browser.Submit(browser.Get(c.AuthorizeURL()), "decision", "allow").Location()
	equal(t, "GitHub and app", []string{"http://" + to.Host, to.Query().Get("client_id")}, []string{other.GitHubURL, rig.ClientID})
	s.Get("/api/whoami", key).Expect(200, `"login":"demo"`)
}

func TestDemoRefusesABusyPortAndAnyAddressOffLoopback(t *testing.T) {
	t.Parallel()
	busy, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer busy.Close()
	for address, want := range map[string]string{busy.Addr().String(): "choose another with --listen", "0.0.0.0:8080": "loopback only", "8080": "127.0.0.1:8080"} {
		out, err := rig.Command(t.TempDir(), rig.Binary(t, "./cmd/orglatch"), "demo", "--listen", address).CombinedOutput()
		if err == nil {
			t.Errorf("the demo ran on %s", address)
		}
		contains(t, "the message", string(out), want)
	}
}
