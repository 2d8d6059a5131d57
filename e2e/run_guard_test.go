package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/internal/expect"
)

// expectReloadFails loads the config as it stands, with the admin API at listen.
func expectReloadFails(s *rig.Stack, listen, why string) {
	s.T.Helper()
	s.WriteCaddyfile()
	text, err := os.ReadFile(filepath.Join(s.Dir, "Caddyfile"))
	expect.NoError(s.T, err)
	s.WriteFile("Changed.caddyfile", strings.Replace(string(text), "admin "+s.Admin(), "admin "+listen, 1))
	out, err := s.CLI("reload", "--config", "Changed.caddyfile", "--address", s.Admin(), "--force")
	if err == nil || !strings.Contains(out, why) {
		s.T.Fatalf("want a refusal with %q: %v\n%s", why, err, out)
	}
}

func TestTheAdminAPICannotAddRun(t *testing.T) {
	t.Parallel()
	for _, private := range []bool{false, true} {
		s := rig.Start(t, rig.Options{PrivateAdmin: private})
		s.Config = "allow org acme\n" + runPuppet(t, "/mcp")
		expectReloadFails(s, "off", "started without a run option")
		s.Get("/open/x", "").Expect(200)
	}
}

func TestRunNeedsAPrivateAdminAPI(t *testing.T) {
	t.Parallel()
	s := rig.Prepare(t, rig.Options{Config: "allow org acme\n" + runPuppet(t, "/mcp")})
	s.Launch()
	s.Process.AwaitOutput(t, "admin off")
	equal(t, "exit code", awaitExit(t, s.Process), 1)
}

// Caddy moves the admin API before it finds a config faulty, and leaves it there.
func TestRunIsRefusedOnceTheAdminAPIHasBeenOpen(t *testing.T) {
	s := startRun(t, "")
	open := rig.FreeAddress(t)
	expectReloadFails(s, open, "admin off")
	out, err := s.CLI("reload", "--config", "Caddyfile", "--address", open, "--force")
	if err == nil || !strings.Contains(out, "has been open to others") {
		t.Errorf("%v\n%s", err, out)
	}
}
