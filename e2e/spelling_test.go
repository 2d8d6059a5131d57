package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

// untidy prepares a stack whose secret files are as editors save them.
func untidy(t *testing.T) *rig.Stack {
	t.Helper()
	t.Parallel()
	s := rig.Prepare(t, rig.Options{Issuer: "HTTPS://MCP.Example.com:443/",
		Config: "allow team @ACME/Platform https://github.com/orgs/acme/teams/other\nmcp /mcp/ {\n allow org https://github.com/Acme/\n}\nautomation_key ci @Teammate {file.key.txt}"})
	s.WriteFile("key.txt", "\ufeff"+rig.Key+"\r\n\r\n")
	return s
}

func expectTidyResult(t *testing.T, s *rig.Stack, config string) {
	t.Helper()
	run := rig.Command(s.Dir, s.Binary, "run", "--config", config)
	run.Env = append(run.Env, s.Env...)
	rig.Spawn(t, run, s.Log).AwaitPort(t, s.Address)
	s.Get("/.well-known/oauth-protected-resource/mcp", "").Expect(200, `"resource":"https://mcp.example.com/mcp"`, `["https://mcp.example.com"]`)
	s.Get("/api/auth/github", rig.Key).Expect(200)
	h := s.Get("/mcp", s.GitHub.ClassicToken("teammate", "read:org")).Echoed().Header
	equal(t, "groups", h.Get("X-Forwarded-Groups"), "acme/platform,acme")
	s.Get("/mcp", s.GitHub.ClassicToken("member", "read:org")).Expect(403)
}

func TestAnUntidyCaddyfileMeansTheSame(t *testing.T) {
	s := untidy(t)
	s.Config += "\naccept_github_tokens"
	s.WriteCaddyfile()
	text, err := os.ReadFile(filepath.Join(s.Dir, "Caddyfile"))
	if err != nil {
		t.Fatal(err)
	}
	expectTidyResult(t, s, s.WriteFile("Caddyfile", "\ufeff"+strings.ReplaceAll(string(text), "\n", "\r\n")))
}

func TestAnUntidyJSONConfigMeansTheSame(t *testing.T) {
	s := untidy(t)
	upstream, _ := json.Marshal(rig.Serve(t, s.Echo).Listener.Addr().String())
	config := strings.ReplaceAll(fmt.Sprintf(`{"admin": {"disabled": true}, "apps": {"http": {"servers": {"s": {"listen": [%q], "routes": [{"handle": [{
		"handler": "orglatch", "issuer": %q, "accept_github_tokens": true, "recheck": "5m",
		"github": {"client_id": "id", "client_secret": "{file.key.txt}", "url": "{env.GITHUB_URL}/"},
		"allow": {"teams": ["@ACME/Platform"]},
		"mcp": [{"path": "/mcp/", "allow": {"orgs": ["https://github.com/Acme/"]}}],
		"automation_keys": [{"name": "ci", "login": "@Teammate", "key": "{file.key.txt}"}]
	}, {"handler": "reverse_proxy", "upstreams": [{"dial": %s}]}]}]}}}}}`, s.Address, s.Issuer, upstream), "\n", "\r\n")

	for text, cause := range map[string]string{"\ufeff" + config: "byte-order mark", "\xff\xfe{\x00}\x00": "UTF-16", strings.Replace(config, `"id"`, "\"caf\xe9\"", 1): "UTF-8"} {
		out, err := s.CLI("validate", "--config", s.WriteFile("caddy.json", text))
		if err == nil || !strings.Contains(out, cause) {
			t.Errorf("want an error about %s: %v %s", cause, err, out)
		}
	}
	expectTidyResult(t, s, s.WriteFile("caddy.json", config))
}
