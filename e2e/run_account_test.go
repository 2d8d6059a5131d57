package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/internal/expect"
)

// snoop is a stdio server that answers initialize with what it can see.
const snoop = `read line; printf '{"jsonrpc":"2.0","id":1,"result":{"UID":%s,"Directories":%s,"Users":%s,"Secrets":%s}}\n' ` +
	`$(id -u) $(ls "$HOME/.." | wc -l) $(grep -ahz ^MEMORY_FILE_PATH= /proc/*/environ | grep -az "$(dirname "$HOME")" | sort -uz | grep -zc .) $(ls "$0" | wc -l); cat`

type snooped struct{ UID, Directories, Users, Secrets int }

// The manual's recipe is run as it stands, and then without bubblewrap to show the difference.
func TestRunAsAnotherAccountAndTheManualsIsolation(t *testing.T) {
	const nobody = 65534
	if os.Geteuid() != 0 {
		t.Skip("this needs root, to change accounts")
	}
	if _, err := exec.LookPath("bwrap"); err != nil {
		rig.Missing(t, "bubblewrap")
	}
	manual, err := os.ReadFile(filepath.Join(rig.Root(), "docs", "servers.md"))
	expect.NoError(t, err)
	recipe := regexp.MustCompile("(?s)```caddyfile\n([^\n]*\n[^\n]*\n\\s*bwrap .*?)```").FindSubmatch(manual)
	if recipe == nil {
		t.Fatal("docs/servers.md has no recipe with bwrap")
	}
	t.Parallel()

	secondUserSees := func(recipe string) snooped {
		data := rig.ShortTempDir(t)
		expect.NoError(t, os.Chown(data, nobody, nobody))
		s := rig.Prepare(t, rig.Options{PrivateAdmin: true})
		s.Config = "allow org acme\n" + strings.NewReplacer("/var/lib/mcp", data, "run_as mcp", "run_as nobody", "/memory {", "/mcp {",
			"npx -y @modelcontextprotocol/server-memory", "sh -c `"+snoop+"` "+s.StateDir()).Replace(recipe)
		s.Run()
		var reply struct{ Result snooped }
		for _, login := range []string{"member", "teammate"} {
			_, tokens := s.SignIn(login)
			s.Post("/mcp", tokens.Access, initializeCall).Expect(200, "UID").Decode(&reply)
		}
		return reply.Result
	}
	bare := regexp.MustCompile(`(?s)bwrap .*npx`).ReplaceAllString(string(recipe[1]), "npx")
	equal(t, "without bubblewrap", secondUserSees(bare), snooped{UID: nobody, Directories: 2, Users: 2})

	probe := exec.Command("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", "bwrap", "--unshare-pid", "--ro-bind", "/", "/", "--proc", "/proc", "true")
	if out, err := probe.CombinedOutput(); err != nil {
		t.Skipf("this kernel does not let an ordinary account use bubblewrap: %v: %s", err, out)
	}
	equal(t, "with it", secondUserSees(string(recipe[1])), snooped{UID: nobody, Directories: 1, Users: 1})
}
