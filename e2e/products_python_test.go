package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// installRecipe saves the manual's Python recipe where busy_client.py imports it from.
func installRecipe(t *testing.T, d *desktop) {
	t.Helper()
	recipe := rewrite(t, fencedBlock(t, "docs/clients.md", "Python SDK", "python"), "https://mcp.example.com", d.stack.URL)
	err := os.WriteFile(filepath.Join(d.home, "acme.py"), []byte(recipe), 0o600)
	if err != nil {
		t.Fatal(err)
	}
	d.env = append(d.env, "PYTHONPATH="+d.home)
}

// printedCallers returns the answers that busy_client.py has printed: one for each token.
func printedCallers(t *testing.T, output string) (callers []whoami) {
	t.Helper()
	for _, object := range whoamiObject.FindAllString(output, -1) {
		callers = append(callers, printedCaller(t, object))
	}
	return callers
}

func TestPythonRecipeStaysSignedInThroughFiveExpiriesAndARestart(t *testing.T) {
	if !isolatePython(t) {
		return
	}
	// The client is told 4 s. A briefer life would leave too little margin for a loaded machine.
	s := prepareReadme(t, "8s")
	runReadme(t, s)
	d := newDesktop(t, s)
	installRecipe(t, d)

	client := d.start(python(), interopPath("busy_client.py"), "6")
	d.signIn(client)
	before := printedCallers(t, d.finish(client))
	equal(t, "tokens before the restart", len(before) >= 6, true)

	// Both sides restart, and the stored access token expires meanwhile.
	s.Process.Stop(syscall.SIGTERM)
	runReadme(t, s)
	time.Sleep(time.Until(time.Unix(before[len(before)-1].Expires+1, 0)))
	after := printedCallers(t, d.finish(d.start(python(), interopPath("busy_client.py"), "1")))
	equal(t, "it called after the restart", len(after) > 0, true)

	for _, caller := range slices.Concat(before, after) {
		equal(t, "login and grant", []string{caller.Login, caller.Grant}, []string{"member", before[0].Grant})
	}
	d.expectOneSignIn()
}

func TestPythonRecipeWaitsOutA503(t *testing.T) {
	if !isolatePython(t) {
		return
	}
	s := rig.Start(t, rig.Options{Config: rig.Usual + "recheck 1s", Upstream: whoamiServer(sessionEra)})
	d := newDesktop(t, s)
	installRecipe(t, d)
	answers := func(status string) int { return strings.Count(s.Log.String(), `"status":`+status) }
	outage := fakegithub.Fault{Status: http.StatusBadGateway}

	// Its first token outlasts the test, so this client goes on calling.
	busy := d.start(python(), interopPath("busy_client.py"), "2")
	d.signIn(busy)
	busy.AwaitOutput(t, `"member"`)
	s.GitHub.SetFault("/memberships/", outage)
	busy.Await(t, "a call got 503", func() bool { return answers("503") > 0 })
	s.GitHub.SetFault("/memberships/", fakegithub.Fault{})
	served := answers("200")
	busy.Await(t, "its calls went on", func() bool { return answers("200") > served+5 })
	busy.Stop(os.Kill)

	// A new process begins with a refresh, which needs GitHub once recheck has passed.
	s.GitHub.SetFault("/memberships/", outage)
	time.Sleep(time.Second)
	refused := answers("503")
	restarted := d.start(python(), interopPath("busy_client.py"), "1")
	restarted.Await(t, "the refresh got 503", func() bool { return answers("503") > refused })
	equal(t, "refreshes during the outage", auditCount(s, "refresh"), 0)
	s.GitHub.SetFault("/memberships/", fakegithub.Fault{})
	equal(t, "caller", printedCaller(t, d.finish(restarted)).Login, "member")
	d.expectOneSignIn()
}
