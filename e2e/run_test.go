package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/internal/puppet"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// runPuppet returns an mcp block whose server is this test binary.
func runPuppet(t *testing.T, path string, options ...string) string {
	t.Helper()
	self, err := os.Executable()
	expect.NoError(t, err)
	return fmt.Sprintf("mcp %s {\n run %q %s both {http.auth.user.login} {\n run_as self\n %s\n }\n}\n", path, self, puppet.Flag, strings.Join(options, "\n"))
}

func startRun(t *testing.T, site string, options ...string) *rig.Stack {
	t.Helper()
	t.Parallel()
	return rig.Start(t, rig.Options{Config: "allow org acme\n" + site + "\n" + runPuppet(t, "/mcp", options...), PrivateAdmin: true})
}

// puppetSession is a session of the 2025 era with a puppet.
type puppetSession struct {
	s          *rig.Stack
	bearer, id string
}

const initializeCall = `{"jsonrpc":"2.0","id":0,"method":"initialize","params":{}}`

func openPuppet(s *rig.Stack, bearer string) *puppetSession {
	s.T.Helper()
	return &puppetSession{s, bearer, s.Post("/mcp", bearer, initializeCall).Expect(200, "puppet").Header.Get("Mcp-Session-Id")}
}

func (p *puppetSession) call(tool string) rig.Reply {
	p.s.T.Helper()
	return p.s.Post("/mcp", p.bearer, `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"`+tool+`"}}`, "Mcp-Session-Id", p.id)
}

func (p *puppetSession) result(tool string, into any) {
	p.s.T.Helper()
	var reply struct {
		Result struct{ Content []struct{ Text string } }
	}
	p.call(tool).Expect(200, "content").Decode(&reply)
	expect.NoError(p.s.T, json.Unmarshal([]byte(reply.Result.Content[0].Text), into))
}

func (p *puppetSession) self() (self puppet.Self) {
	p.s.T.Helper()
	p.result("self", &self)
	return self
}

// processes returns the puppet's ID, and that of a daemon which it starts.
func (p *puppetSession) processes() []int {
	p.s.T.Helper()
	var daemon int
	p.result("daemon", &daemon)
	return []int{p.self().PID, daemon}
}

func awaitEnd(t *testing.T, pids []int) {
	t.Helper()
	rig.Eventually(t, "the processes ended", func() bool { return !slices.ContainsFunc(pids, puppet.IsAlive) })
}

func variable(self puppet.Self, name string) string {
	for _, entry := range self.Env {
		if value, ok := strings.CutPrefix(entry, name+"="); ok {
			return value
		}
	}
	return ""
}

func TestRunGivesEachUserAProcessWithOnlyWhatTheConfigNames(t *testing.T) {
	s := startRun(t, "", "env FILE /data/{http.auth.user.id}.jsonl", "env APP {env.GITHUB_CLIENT_ID}")
	_, member := s.SignIn("member")
	_, teammate := s.SignIn("teammate")
	s.Post("/mcp", "", initializeCall).Expect(401)
	session := openPuppet(s, member.Access)
	first, second := session.self(), openPuppet(s, teammate.Access).self()

	equal(t, "arguments", [][]string{first.Args, second.Args}, [][]string{{"member"}, {"teammate"}})
	equal(t, "values", []string{variable(first, "FILE"), variable(first, "APP")}, []string{"/data/1001.jsonl", rig.ClientID})
	var names []string
	for _, entry := range first.Env {
		names = append(names, entry[:strings.Index(entry, "=")])
	}
	equal(t, "variables", names, []string{"APP", "FILE", "HOME", "LOGNAME", "PATH", "USER"})
	session.bearer = teammate.Access
	session.call("self").Expect(404)
}

func TestRunEndsAProcessWithItsAccess(t *testing.T) {
	s := startRun(t, "recheck 1s")
	bystanderClient, bystanderTokens := s.SignIn("member")
	bystander := openPuppet(s, bystanderTokens.Access)
	pid := bystander.self().PID

	c, tokens := s.SignIn("member")
	pids := openPuppet(s, tokens.Access).processes()
	c.Revoke(tokens.Refresh).Expect(200)
	awaitEnd(t, pids)

	_, tokens = s.SignIn("teammate")
	pids = openPuppet(s, tokens.Access).processes()
	_, err := s.CLI("users", "block", "teammate")
	expect.NoError(t, err)
	awaitEnd(t, pids)

	// Neither an outage nor a new access token ends one.
	s.GitHub.SetOutage(fakegithub.OutageUnavailable)
	rig.Eventually(t, "the outage showed", func() bool { return bystander.call("self").Status == 503 })
	s.GitHub.SetOutage(fakegithub.OutageOff)
	rig.Eventually(t, "the outage was over", func() bool { return bystander.call("self").Status != 503 })
	bystander.bearer = bystanderClient.Refresh(bystanderTokens.Refresh).Tokens().Access
	equal(t, "the bystander's process", bystander.self().PID, pid)

	pids = bystander.processes()
	s.GitHub.RemoveMembership("acme", "member")
	awaitEnd(t, pids)
}

func TestRunLeavesNothingBehindTheGateway(t *testing.T) {
	s := startRun(t, "")
	_, tokens := s.SignIn("member")
	for _, signal := range []os.Signal{syscall.SIGKILL, syscall.SIGTERM} {
		session := openPuppet(s, tokens.Access)
		pids := session.processes()
		stream, err := rig.Plain.Do(rig.Request(t, "GET", s.URL+"/mcp", "", "Authorization", rig.Bearer(tokens.Access), "Mcp-Session-Id", session.id))
		expect.NoError(t, err)
		defer stream.Body.Close()
		equal(t, "it stopped by itself", s.Process.Stop(signal) == 0, signal == syscall.SIGTERM)
		awaitEnd(t, pids)
		s.Run()
		session.call("self").Expect(404, "Start a new one")
	}
}

func TestRunSurvivesAReloadThatLeavesItAsItWas(t *testing.T) {
	s := startRun(t, "")
	_, tokens := s.SignIn("member")
	session := openPuppet(s, tokens.Access)
	pids := session.processes()

	s.Config = strings.Replace(s.Config, "mcp /mcp {", "mcp /mcp {\n tool echo {\n allow team acme/platform\n }", 1)
	s.Reload()
	session.call("echo").Expect(200, "You may not call the tool echo")
	list := s.Post("/mcp", tokens.Access, `{"jsonrpc":"2.0","id":1,"method":"tools/list"}`, "Mcp-Session-Id", session.id).Expect(200, `"self"`)
	equal(t, "echo is listed", strings.Contains(list.Body, "echo"), false)
	equal(t, "process", session.self().PID, pids[0])
	s.Process.AwaitOutput(t, `"tool":"self"`)

	s.Config = strings.Replace(s.Config, "run_as self", "run_as self\n env NEW 1", 1)
	s.Reload()
	awaitEnd(t, pids)
	session.call("self").Expect(404)
	equal(t, "NEW", variable(openPuppet(s, tokens.Access).self(), "NEW"), "1")
}

func TestRunKeepsAProcessSuppliedWithALiveGitHubToken(t *testing.T) {
	t.Parallel()
	s := rig.Start(t, rig.Options{PrivateAdmin: true, GitHub: fakegithub.Options{TokenTTL: 6 * time.Second},
		Config: "allow user member teammate\nautomation_key ci teammate " + rig.Key + "\n" + runPuppet(t, "/mcp", "github_token TOKEN")})
	s.Post("/mcp", rig.Key, initializeCall).Expect(403, "must sign in")
	c, tokens := s.SignIn("member")
	session := openPuppet(s, tokens.Access)
	first := session.self()
	session.call("babble").Expect(200) // The rig checks that the log has no token.

	awaitEnd(t, []int{first.PID})
	rig.Eventually(t, "the session's process had a token that GitHub takes", func() bool {
		user := rig.Send(t, rig.Plain, rig.Request(t, "GET", s.GitHubURL+"/api/v3/user", "", "Authorization", rig.Bearer(variable(session.self(), "TOKEN"))))
		return user.Status == 200 && strings.Contains(user.Header.Get("X-OAuth-Scopes"), "repo")
	})

	s.Post("/api/auth/github/sign-out", tokens.Access, "")
	s.Post("/mcp", tokens.Access, initializeCall).Expect(401, "Sign in again")
	c.Refresh(tokens.Refresh).Expect(400, "invalid_grant")
	s.Process.AwaitOutput(t, `"reason":"access_ended"`)
}

func TestRunForgets500DroppedSessions(t *testing.T) {
	s := startRun(t, "")
	s.Config = "allow org acme\nmcp /mcp {\n run sh -c `read line; echo '{\"jsonrpc\":\"2.0\",\"id\":1,\"result\":{\"puppet\":'$$'}}'; cat` {\n run_as self\n idle 2s\n }\n}"
	s.Reload()
	_, tokens := s.SignIn("member")
	drop := func(sessions int) (pids []int) {
		for range sessions / 4 {
			for _, reply := range race(4, func(int) rig.Reply { return s.Post("/mcp", tokens.Access, initializeCall) }) {
				var body struct{ Result struct{ Puppet int } }
				reply.Expect(200).Decode(&body)
				pids = append(pids, body.Result.Puppet)
			}
		}
		return pids
	}
	awaitEnd(t, drop(20))
	before := heldBy(s)
	awaitEnd(t, drop(500))
	after := before
	defer func() { t.Logf("held before: %+v; after: %+v", before, after) }()
	rig.Eventually(t, "the gateway held no more than before", func() bool {
		after = heldBy(s)
		return after.goroutines <= before.goroutines+2 && after.files <= before.files+2 && after.heapKB <= before.heapKB+500
	})
	contains(t, "metrics", s.AdminGet("/metrics").Body, `resource="/mcp"} 520`, `reason="evicted"`, `reason="idle"`, `orglatch_stdio_processes{issuer="`+s.Issuer+`",resource="/mcp"} 0`)
}

type held struct{ goroutines, files, heapKB int }

func heldBy(s *rig.Stack) held {
	number := func(path, pattern string) int {
		n, _ := strconv.ParseFloat(regexp.MustCompile(pattern).FindStringSubmatch(s.AdminGet(path).Body)[1], 64)
		return int(n)
	}
	s.AdminGet("/debug/pprof/heap?gc=1") // Pools are emptied by the second collection.
	heap := number("/debug/pprof/heap?gc=1&debug=1", `# HeapAlloc = (\d+)`)
	return held{number("/metrics", `\ngo_goroutines (\S+)`), number("/metrics", `\nprocess_open_fds (\S+)`), heap >> 10}
}
