package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

// fencedBlock returns the first block of code in that language below a heading of a manual page.
func fencedBlock(t *testing.T, page, heading, language string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(rig.Root(), filepath.FromSlash(page)))
	if err != nil {
		t.Fatal(err)
	}
	_, section, _ := strings.Cut(string(text), "\n## "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n## ")
	block := regexp.MustCompile("(?s)```" + language + "\n(.*?)```").FindStringSubmatch(section)
	if block == nil {
		t.Fatalf("%s has no %s block under %q", page, language, heading)
	}
	return block[1]
}

// rewrite replaces each old text with the one after it, and fails if the manual no longer has it.
func rewrite(t *testing.T, text string, oldNew ...string) string {
	t.Helper()
	for i := 0; i < len(oldNew); i += 2 {
		if !strings.Contains(text, oldNew[i]) {
			t.Fatalf("the manual no longer says %q in:\n%s", oldNew[i], text)
		}
	}
	return strings.NewReplacer(oldNew...).Replace(text)
}

// prepareReadme returns a stack whose Caddyfile is the README's. Its addresses are changed, and
// access_token_ttl is added, since no test can wait for 15 minutes. The admin API stays on its
// default port, so the test must be isolated.
func prepareReadme(t *testing.T, tokenLife string) *rig.Stack {
	t.Helper()
	s := rig.Prepare(t, rig.Options{Upstream: whoamiServer(sessionEra)})
	s.WriteFile("Caddyfile", rewrite(t, fencedBlock(t, "README.md", "Protect your own server", "caddyfile"),
		"https://mcp.example.com", s.URL,
		"mcp.example.com", s.URL,
		"localhost:3000", "{$UPSTREAM}",
		"{env.GITHUB_CLIENT_SECRET}", "{env.GITHUB_CLIENT_SECRET} {\n url {$GITHUB_URL}\n}\naccess_token_ttl "+tokenLife,
	))
	return s
}

// runReadme starts the gateway with the README's command, after the words of a wrapper, if any.
func runReadme(t *testing.T, s *rig.Stack, wrapper ...string) {
	t.Helper()
	words := slices.Concat(wrapper, []string{s.Binary, "run"})
	cmd := rig.Command(s.Dir, words[0], words[1:]...)
	cmd.Env = append(cmd.Env, s.Env...)
	s.Process = rig.Spawn(t, cmd, s.Log)
	s.Process.AwaitPort(t, s.Address)
}

// auditCount is how often the gateway has logged an audit event.
func auditCount(s *rig.Stack, event string) int {
	return strings.Count(s.Log.String(), `"event":"`+event+`"`)
}
