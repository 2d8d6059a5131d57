package e2e

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/internal/puppet"
)

// puppetFlags returns a protect command line that ends in the puppet's command.
func puppetFlags(s *rig.Stack, flags ...string) []string {
	self, err := os.Executable()
	expect.NoError(s.T, err)
	return slices.Concat([]string{"protect", "--issuer", s.URL, "--org", "acme", "--run-as", "self"}, flags, []string{"--", self, puppet.Flag, "both"})
}

func spawnProtect(s *rig.Stack, home string, args ...string) *rig.Process {
	cmd := rig.Command(home, s.Binary, args...)
	cmd.Env = append(cmd.Env, s.Env...)
	return rig.Spawn(s.T, cmd, s.Log)
}

func TestProtectHandsAProgramItsWordsUnchanged(t *testing.T) {
	t.Parallel()
	s := rig.Prepare(t, rig.Options{})
	const key = "a-key-of-the-server's-own"
	s.Remember(key)
	file := s.WriteFile("secrets.env", strings.Join(append(s.Env, "API_KEY="+key, "OTHER=kept back"), "\n"))
	s.Env = nil
	words := []string{"", "two words", `"`, "'", "`", "{", "}", `{"a": {"b": 1}}`, "# no comment", "<<EOF", "a\n}\nimport x\r\n", `C:\dir\`, "--to", "é,ü"}
	flags := []string{"--envfile", file, "--env", "API_KEY", "--env", "FILE=/data/{http.auth.user.login}.jsonl", "--github-token", "GH",
		"--redirects", "https://app.example.com/back", "--no-metadata-documents", "--device-grant"}
	wantEnv := []string{"API_KEY=" + key, "FILE=/data/member.jsonl"}
	for i, word := range words {
		wantEnv = append(wantEnv, fmt.Sprintf("V%d=%s", i, word))
		flags = append(flags, "--env", wantEnv[len(wantEnv)-1])
	}

	printed, err := rig.Command(s.Dir, s.Binary, append(puppetFlags(s, append(flags, "--print-caddyfile")...), words...)...).Output()
	if err != nil || strings.Contains(string(printed), key) {
		t.Fatalf("%v: %s", err, printed)
	}
	contains(t, "the Caddyfile", string(printed), "env API_KEY {env.API_KEY}", "cursor https://app.example.com/back", "client_metadata_documents off")

	protect := spawnProtect(s, s.Dir, append(puppetFlags(s, flags...), words...)...)
	protect.AwaitOutput(t, s.URL+"/mcp\n")
	s.Get("/auth/device", "").Expect(200, "user_code")
	c := s.RegisterAs(`{"redirect_uris":["https://app.example.com/back"]}`)
	self := openPuppet(s, c.SignIn("member").Access).self()
	equal(t, "the arguments", self.Args, words)
	for _, want := range wantEnv {
		equal(t, want+" is set", slices.Contains(self.Env, want), true)
	}
	env := strings.Join(self.Env, "\n")
	equal(t, "the token is set, and another variable", []bool{strings.Contains(env, "GH=gh"), strings.Contains(env, "OTHER=")}, []bool{true, false})
	equal(t, "exit code", protect.Stop(os.Interrupt), 0)
}

func TestCommandsFindEveryProtectWithNoFlag(t *testing.T) {
	t.Parallel()
	// The commands also try Caddy's usual address, which must not be this machine's.
	if !rig.Isolate(t) {
		return
	}
	one, two := rig.Prepare(t, rig.Options{}), rig.Prepare(t, rig.Options{})
	home := one.Dir
	run := func(args ...string) string {
		out, err := rig.Command(home, one.Binary, args...).CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %v: %s", args, err, out)
		}
		return string(out)
	}
	var protects []*rig.Process
	var sessions []*puppetSession
	for _, s := range []*rig.Stack{one, two} {
		protects = append(protects, spawnProtect(s, home, puppetFlags(s)...))
		protects[len(protects)-1].AwaitOutput(t, s.URL+"/mcp\n")
		sessions = append(sessions, openPuppet(s, s.RegisterAs(`{"redirect_uris":["http://127.0.0.1/back"]}`).SignIn("member").Access))
	}
	spawnProtect(one, home, puppetFlags(one)...).AwaitOutput(t, "protect is already running for "+one.URL)
	usual := rig.Prepare(t, rig.Options{})
	spawnProtect(usual, home, "protect", "--issuer", usual.URL, "--org", "acme", "--to", rig.FreeAddress(t)).AwaitOutput(t, usual.URL+"/mcp\n")
	usual.RegisterAs(`{"redirect_uris":["http://127.0.0.1/back"]}`).SignIn("member")

	contains(t, "the grants", run("grants", "list"), one.URL, two.URL, usual.URL)
	run("users", "block", "member", "--issuer", two.URL)
	sessions[0].call("self").Expect(200)
	sessions[1].call("self").Expect(403)

	protects[1].Stop(os.Kill) // It leaves its socket behind.
	contains(t, "the answer", run("users", "block", "member"), one.URL, usual.URL)
	sessions[0].call("self").Expect(403)
}
