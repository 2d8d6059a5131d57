package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func TestSetupsAppDeliversWebhooksThatProtectTakes(t *testing.T) {
	r := openSetup(t, rig.Options{Issuer: "https://mcp.example.com"})
	s, line := r.s, r.finish()
	app := s.GitHub.Registered()
	equal(t, "the app", []any{app.Public, app.Permissions, app.CallbackURLs, app.Events},
		[]any{false, map[string]string{"members": "read"}, []string{s.Issuer + "/auth/github/callback"}, []string{"organization", "membership", "team"}})
	contains(t, "the output without --to", r.Output.String(), "Add your MCP server to that line: --to")

	r.runLine(line + " --to " + rig.FreeAddress(t) + " --listen " + s.Address)
	s.GitHub.SetWebhookURL(s.URL + strings.TrimPrefix(app.Hook.URL, s.Issuer))
	s.GitHub.RemoveMembership("acme", "member")
	equal(t, "the delivery's status class", s.GitHub.Deliveries()[0].Status/100, 2)
	contains(t, "the running config", s.AdminGet("/config/").Body, `"private_key":"{env.GITHUB_PRIVATE_KEY}"`)
}

func TestSetupMakesAWebhookSecretIfGitHubGivesNone(t *testing.T) {
	r := openSetup(t, rig.Options{Issuer: "https://mcp.example.com", GitHub: fakegithub.Options{NullWebhookSecret: true}})
	r.finish()
	equal(t, "the secret is long", len(r.saved()["GITHUB_WEBHOOK_SECRET"]) >= 32, true)
	contains(t, "the output", r.Output.String(), "Paste the value of GITHUB_WEBHOOK_SECRET")
}

func TestSetupsLineWorksWithAnOddFileAndAnOldAppsVariables(t *testing.T) {
	t.Parallel()
	s := rig.Prepare(t, rig.Options{Env: []string{"GITHUB_PRIVATE_KEY=not-a-key"}})
	const name = "it's $a, b.env"
	r := startSetup(s, s.Env, "--out", name, "--to", rig.Serve(t, s.Echo).URL)
	r.file = filepath.Join(s.Dir, name)
	r.browser.Get(r.link)
	r.runLine(r.finish(), s.Env...)
	equal(t, "a loopback issuer's app has no webhook", s.GitHub.Registered().Hook == nil, true)
	_, tokens := s.SignIn("member")
	s.Get("/mcp", tokens.Access).Expect(http.StatusOK)
}

func TestSetupOpensABrowserOrGivesTheForward(t *testing.T) {
	t.Parallel()
	s := rig.Prepare(t, rig.Options{})
	if err := os.Symlink("/bin/echo", filepath.Join(s.Dir, "xdg-open")); err != nil {
		t.Fatal(err)
	}
	r := startSetup(s, []string{"DISPLAY=:99", "PATH=" + s.Dir})
	r.AwaitOutput(t, "\n"+r.link+"\n")
	address := strings.TrimPrefix(r.origin, "http://")
	contains(t, "the output", r.Output.String(), "ssh -N -L "+strings.TrimPrefix(address, "127.0.0.1:")+":"+address+" ")
}

func TestSetupChecksItsFlagsAndItsFileFirst(t *testing.T) {
	t.Parallel()
	s := rig.Prepare(t, rig.Options{})
	old := s.WriteFile("old.env", "GITHUB_PRIVATE_KEY=kept\n")
	const good = "--issuer https://mcp.example.com --org acme "
	for flags, want := range map[string]string{
		"--org acme": "--issuer and --org are required",
		"--issuer http://mcp.example.com --org acme":    "https://",
		"--issuer https://mcp.example.com --org acme/a": "not an org",
		good + "--org other":                            "one owner",
		good + "--to ftp://localhost:1":                 "protect would not take",
		good + "--github-url git.example.com":           "--github-url",
		good + "--out old.env":                          "name a new file with --out",
		good + "--out absent/new.env":                   "name a file that you can write",
		good + "--out old.env/new.env":                  "name a file that you can write",
		good + "--out -":                                "never printed",
	} {
		cmd := rig.Command(s.Dir, s.Binary, append([]string{"setup", "--github-url", s.GitHubURL}, strings.Fields(flags)...)...)
		p := rig.Spawn(t, cmd, nil)
		p.Await(t, "setup ended or began", func() bool { return p.Exited() || strings.Contains(p.Output.String(), "Waiting.") })
		contains(t, flags, p.Output.String(), want)
		equal(t, flags+": exit code", p.Stop(os.Kill), 1)
	}
	text, err := os.ReadFile(old)
	equal(t, "the old file", []any{string(text), err}, []any{"GITHUB_PRIVATE_KEY=kept\n", nil})
}
