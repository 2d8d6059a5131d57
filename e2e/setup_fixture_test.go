package e2e

import (
	"html"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

// A setupRun is a setup command that waits for a browser. It is given none of the
// stack's credentials, and its test fails if it prints a secret.
type setupRun struct {
	*rig.Process
	s                  *rig.Stack
	link, origin, file string
	browser            *rig.Browser
}

// startSetup runs setup for acme, with more variables and flags.
func startSetup(s *rig.Stack, env []string, flags ...string) *setupRun {
	s.T.Helper()
	cmd := rig.Command(s.Dir, s.Binary, append([]string{"setup", "--issuer", s.Issuer, "--org", "acme", "--github-url", s.GitHubURL}, flags...)...)
	cmd.Env = append(cmd.Env, env...)
	r := &setupRun{Process: rig.Spawn(s.T, cmd, nil), s: s, file: filepath.Join(s.Dir, "orglatch.env"), browser: s.Browser()}
	r.AwaitOutput(s.T, "Waiting.")
	r.link = regexp.MustCompile(`http://\S+secret=\w+`).FindString(r.Output.String())
	r.origin, _, _ = strings.Cut(r.link, "/?")
	s.T.Cleanup(func() { _, _ = s.Log.Write([]byte(r.Output.String())) }) // The stack searches its log for secrets.
	return r
}

// openSetup starts a parallel test at setup's first page.
func openSetup(t *testing.T, opts rig.Options, flags ...string) *setupRun {
	t.Helper()
	t.Parallel()
	r := startSetup(rig.Prepare(t, opts), nil, flags...)
	r.browser.Get(r.link).Expect(http.StatusSeeOther)
	return r
}

func (r *setupRun) page() rig.Reply { return r.browser.Get(r.origin + "/").Expect(http.StatusOK) }

// create confirms the app at GitHub, and returns the way back without taking it.
// Changes are pairs of old and new text in the form's address.
func (r *setupRun) create(changes ...string) string {
	r.s.T.Helper()
	page := r.page()
	action, _ := page.Form("manifest")
	manifest := html.UnescapeString(regexp.MustCompile(`name="manifest" value="([^"]*)"`).FindStringSubmatch(page.Body)[1])
	confirm := r.browser.Do(http.MethodPost, strings.NewReplacer(changes...).Replace(action), url.Values{"manifest": {manifest}}.Encode(), "Content-Type", "application/x-www-form-urlencoded")
	return r.browser.Submit(confirm, "create", "1").Location().String()
}

// createAndSave goes through the first step.
func (r *setupRun) createAndSave() {
	r.s.T.Helper()
	r.browser.Get(r.create()).Expect(http.StatusSeeOther)
}

// install installs the app on an account, and returns what setup says to that.
func (r *setupRun) install(account string) rig.Reply {
	r.s.T.Helper()
	link := regexp.MustCompile(`href="([^"]*/installations/new)"`).FindStringSubmatch(r.page().Expect(http.StatusOK, "Step 2 of 2").Body)[1]
	return r.browser.Get(r.browser.Submit(r.browser.Get(link), "target", account).Location().String())
}

// finish goes through both steps, and returns the line that setup printed.
func (r *setupRun) finish() string {
	r.s.T.Helper()
	r.createAndSave()
	r.install("acme").Expect(http.StatusOK, "The app is ready")
	return r.awaitLine(0)
}

// awaitLine waits for setup to end with that code, and returns the line that it printed.
func (r *setupRun) awaitLine(code int) string {
	r.s.T.Helper()
	rig.Eventually(r.s.T, "setup ended", r.Exited)
	lines := regexp.MustCompile(`(?m)^.* protect --envfile .*$`).FindAllString(r.Output.String(), -1)
	if r.ProcessState.ExitCode() != code || len(lines) != 1 {
		r.s.T.Fatalf("want exit code %d and one line to run, got %s:\n%s", code, r.ProcessState, r.Output)
	}
	for name, value := range r.saved() {
		if name != "GITHUB_CLIENT_ID" {
			r.s.Remember(value)
		}
	}
	return strings.TrimSpace(lines[0])
}

// saved returns the env file's variables, or none if there is no file.
func (r *setupRun) saved() map[string]string {
	text, _ := os.ReadFile(r.file)
	variables := map[string]string{}
	for line := range strings.Lines(string(text)) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		variables[name] = value
	}
	return variables
}

// runLine gives a line to a shell in another directory, and waits until the gateway serves.
func (r *setupRun) runLine(line string, env ...string) {
	r.s.T.Helper()
	cmd := rig.Command(r.s.T.TempDir(), "sh", "-c", "exec "+line)
	cmd.Env = append(append(cmd.Env, env...), "CADDY_ADMIN="+r.s.Admin())
	rig.Spawn(r.s.T, cmd, r.s.Log).AwaitOutput(r.s.T, "Give MCP clients this URL")
}
