package e2e

import (
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/modelcontextprotocol/go-sdk/mcp"
	"go.yaml.in/yaml/v3"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

const (
	jobGrant = "urn:ietf:params:oauth:grant-type:jwt-bearer"
	// deployBlock is for a public repository of the stand-in.
	deployBlock = "workflow deploy member {\n repository acme/website\n ref refs/heads/main\n}\n"
)

// oidcToken returns a job's token. Unless run says otherwise, it fits deployBlock.
func oidcToken(s *rig.Stack, run fakegithub.Workflow) string {
	run.Actor = "outsider" // Who starts a run counts for nothing.
	if run.Repository == "" {
		run.Repository = "acme/website"
	}
	if run.Audience == "" {
		run.Audience = s.Issuer
	}
	signed := s.GitHub.ActionsToken(s.GitHubURL, run)
	s.Remember(signed)
	return signed
}

func trade(s *rig.Stack, assertion, path string) rig.Reply {
	return s.PostForm("/oauth/token", url.Values{"grant_type": {jobGrant}, "assertion": {assertion}, "resource": {s.Issuer + path}})
}

// jobToken returns an access token by deployBlock.
func jobToken(s *rig.Stack, path string) string {
	s.T.Helper()
	access := trade(s, oidcToken(s, fakegithub.Workflow{}), path).Expect(200).Field("access_token")
	s.Remember(access)
	return access
}

// runManualStep runs the step of docs/ci.md as a runner does. It returns the job's log,
// and the variables that the step has set.
func runManualStep(t *testing.T, s *rig.Stack, run fakegithub.Workflow) (log, exported string, err error) {
	t.Helper()
	var job struct {
		Permissions map[string]string
		Steps       []struct {
			Shell, Run string
			Env        map[string]string
		}
	}
	text := rewrite(t, fencedBlock(t, "docs/ci.md", "In the job", "yaml"), "https://mcp.example.com", s.Issuer)
	equal(t, "reading the YAML", yaml.Unmarshal([]byte(text), &job), nil)
	equal(t, "the permission", job.Permissions["id-token"], "write")
	step, envFile := job.Steps[0], s.WriteFile("github_env", "")
	cmd := rig.Command(s.Dir, step.Shell, "--noprofile", "--norc", "-eo", "pipefail", "-c", step.Run)
	cmd.Env = append(cmd.Env, "GITHUB_ENV="+envFile)
	cmd.Env = append(cmd.Env, s.GitHub.StartJob(s.GitHubURL, run)...)
	for name, value := range step.Env {
		cmd.Env = append(cmd.Env, name+"="+value)
	}
	out, err := cmd.CombinedOutput()
	written, _ := os.ReadFile(envFile) // The caller checks what it holds.
	return string(out), strings.TrimSpace(string(written)), err
}

func TestTheManualsWorkflowLinesReachAnMCPServer(t *testing.T) {
	t.Parallel()
	for _, program := range []string{"bash", "curl", "jq"} {
		if _, err := exec.LookPath(program); err != nil {
			rig.Missing(t, program)
		}
	}
	s := rig.Prepare(t, rig.Options{Config: rig.Usual + fencedBlock(t, "docs/ci.md", "In the gateway", "caddyfile"), Upstream: sdkServer(mcp.StreamableHTTPOptions{}, "ping")})
	s.GitHub.AddUser("acme-bot")
	s.GitHub.AddRepo("acme/app")
	s.Run()

	run := fakegithub.Workflow{Repository: "acme/app", Actor: "member"}
	log, exported, err := runManualStep(t, s, run)
	equal(t, "the step's error", err, nil)
	access := strings.TrimPrefix(exported, "ORGLATCH_TOKEN=")
	equal(t, "the job's log", log, "::add-mask::"+access+"\n")
	s.Post("/mcp", access, initializeCall, "Accept", "application/json, text/event-stream").Expect(200, "serverInfo")

	run.Ref = "refs/heads/topic"
	log, exported, err = runManualStep(t, s, run)
	contains(t, "a refused job's log", log, "does not allow this job's ref (refs/heads/topic)")
	equal(t, "the step failed, and set nothing", err != nil && exported == "", true)
}

func TestAJobsTokenActsAsItsUserOnOneResource(t *testing.T) {
	s := start(t, rig.Usual+deployBlock+"mcp /other {\n introspection other "+introspectionSecret+"\n}")
	s.Get("/.well-known/oauth-authorization-server", "").Expect(200, jobGrant)
	var reply map[string]any
	trade(s, oidcToken(s, fakegithub.Workflow{}), "/mcp").Expect(200).Decode(&reply)
	forMCP := reply["access_token"].(string)
	delete(reply, "access_token")
	equal(t, "the rest of the reply", reply, map[string]any{"token_type": "Bearer", "expires_in": 895.0, "scope": "mcp:invoke"})
	got := s.Get("/mcp", forMCP).Expect(200).Echoed().Header
	equal(t, "the identity", []string{got.Get("X-Forwarded-Auth"), got.Get("X-Forwarded-Client"), got.Get("X-Forwarded-User-Id")}, []string{"workflow", "deploy", "1001"})
	s.Get("/api", forMCP).Expect(200) // By its accept line.
	s.Get("/other", forMCP).Expect(401, "not for this resource")
	expectInactive(s, "other", forMCP)
	introspect(s, "other", jobToken(s, "/other")).Expect(200, `"auth":"workflow"`, `"client_id":"deploy"`)

	forAPI := jobToken(s, "/api")
	s.Get("/api", forAPI).Expect(200)
	s.Get("/api/auth/github", forAPI).Expect(200, "never_signed_in")
	s.Get("/mcp", forAPI).Expect(401, "not for this resource")
	s.Get("/mcp", oidcToken(s, fakegithub.Workflow{})).Expect(401)
	s.PostForm("/oauth/revoke", url.Values{"token": {forAPI}}).Expect(200)
	s.Get("/api", forAPI).Expect(401, "revoked")
	s.Get("/mcp", forMCP).Expect(200)
	contains(t, "the log", s.Log.String(), "this workflow would outlive its user's membership", "of acme/website, push on refs/heads/main")
}

func TestAJobIsRefusedUnlessItIsTheBlocksOwn(t *testing.T) {
	s := start(t, rig.Usual+deployBlock)
	jobToken(s, "/mcp") // The names are bound by now.
	refused := func(run fakegithub.Workflow, why string, hidden ...string) {
		t.Helper()
		body := trade(s, oidcToken(s, run), "/mcp").Expect(400, "invalid_grant", why).Body
		for _, text := range append(hidden, "deploy", "member", "refs/heads/main") {
			equal(t, "the answer shows "+text, strings.Contains(body, text), false)
		}
	}
	s.GitHub.AddRepo("outsider/website")
	refused(fakegithub.Workflow{Repository: "outsider/website"}, "so a fork", "acme")
	refused(fakegithub.Workflow{Event: "pull_request_target"}, "event (pull_request_target)")
	refused(fakegithub.Workflow{Event: "pull_request", Ref: "refs/pull/7/merge", Environment: "prod"}, "event (pull_request) or ref (refs/pull/7/merge)")
	refused(fakegithub.Workflow{Audience: "https://other.example.com"}, "another audience")
	refused(fakegithub.Workflow{Audience: s.GitHubURL + "/acme"}, "another audience")

	s.GitHub.MoveRepo("acme/website", "acme/site")
	reclaimed := s.GitHub.AddRepo("acme/website")
	s.Restart()
	refused(fakegithub.Workflow{}, fmt.Sprintf("acme:100/website:%d", reclaimed))
	trade(s, oidcToken(s, fakegithub.Workflow{Repository: "acme/site"}), "/mcp").Expect(200)
}

func TestAJobsOIDCTokenWorksOnceOverAllReplicas(t *testing.T) {
	c := startCluster(t, rig.Options{Config: rig.Usual + deployBlock})
	assertion := oidcToken(c.Stack, fakegithub.Workflow{})
	access := trade(c.Replicas[0], assertion, "/mcp").Expect(200).Field("access_token")
	trade(c.Replicas[1], assertion, "/mcp").Expect(400, "invalid_grant", "already used")
	c.Replicas[1].Get("/mcp", access).Expect(200)

	assertion = oidcToken(c.Stack, fakegithub.Workflow{})
	equal(t, "a race", statuses(race(8, func(i int) rig.Reply { return trade(c.Replicas[i%2], assertion, "/mcp") })), map[int]int{200: 1, 400: 7})
}

func TestAJobStopsWithItsUserOrItsBlock(t *testing.T) {
	s := startHooked(t, rig.Options{Config: rig.Usual + deployBlock})
	s.SignIn("member")
	access := jobToken(s, "/mcp")
	s.GitHub.RemoveMembership("acme", "member")
	awaitStatus(s, "/mcp", access, 403)
	assertion := oidcToken(s, fakegithub.Workflow{})
	trade(s, assertion, "/mcp").Expect(400, "invalid_grant", "member")
	s.GitHub.SetMembership("acme", "member", fakegithub.StateActive, fakegithub.RoleMember)
	s.SignIn("member")
	trade(s, assertion, "/mcp").Expect(200) // The refusal did not spend it.

	for _, block := range []string{strings.Replace(deployBlock, "main", "stable", 1), strings.Replace(deployBlock, "member", "admin", 1), ""} {
		s.Config = rig.Usual + deployBlock
		s.Reload()
		awaitStatus(s, "/mcp", access, 200)
		stream := s.OpenStream("/mcp", access)
		s.Config = rig.Usual + block
		s.Reload()
		stream.ExpectClosed()
		awaitStatus(s, "/mcp", access, 401).Expect(401, "workflow block")
	}
	trade(s, assertion, "/mcp").Expect(400, "unsupported_grant_type", "workflow block")
	equal(t, "the grant in the metadata", strings.Contains(s.Get("/.well-known/oauth-authorization-server", "").Body, jobGrant), false)
}

func TestBadInputToTheJobGrantNamesItsParameterAndSpendsNothing(t *testing.T) {
	s := start(t, rig.Usual+deployBlock)
	good := oidcToken(s, fakegithub.Workflow{})
	ours := []string{s.Issuer + "/mcp"}
	for _, c := range []struct {
		assertions, resources []string
		code, text            string
	}{
		{nil, ours, "invalid_request", "assertion parameter is missing"},
		{[]string{good, good}, ours, "invalid_request", "assertion parameter is repeated"},
		{[]string{"a.b.c"}, ours, "invalid_grant", "The assertion is not an OIDC token"},
		{[]string{strings.Repeat("e", 9000)}, ours, "invalid_grant", "longer than 8 KiB"},
		{[]string{good[:len(good)-8] + "AAAAAAAA"}, ours, "invalid_grant", "signature is wrong"},
		{[]string{jobToken(s, "/mcp")}, ours, "invalid_grant", "actions_issuer"},
		{[]string{good}, nil, "invalid_target", "resource parameter"},
		{[]string{good}, []string{s.Issuer + "/open/page"}, "invalid_target", "resource parameter"},
		{[]string{good}, []string{"https://other.example.com/mcp"}, "invalid_target", "resource parameter"},
		{[]string{good}, []string{ours[0], s.Issuer + "/api"}, "invalid_target", "resource parameter"},
	} {
		s.PostForm("/oauth/token", url.Values{"grant_type": {jobGrant}, "assertion": c.assertions, "resource": c.resources}).Expect(400, c.code, c.text)
	}
	s.Post("/oauth/token?assertion="+good, "", "").Expect(400) // The access log must leave it out.
	trade(s, good, "/mcp").Expect(200)
}

func TestActionsIssuerNamesWhoseJobsAreTrusted(t *testing.T) {
	t.Parallel()
	actions := fakegithub.New(fakegithub.Options{})
	actionsURL := rig.Serve(t, actions).URL
	s := rig.Start(t, rig.Options{Config: rig.Usual + deployBlock, GitHubBlock: "actions_issuer " + actionsURL + "/_services/token"})
	trade(s, oidcToken(s, fakegithub.Workflow{}), "/mcp").Expect(400, "invalid_grant", "actions_issuer")
	trade(s, actions.ActionsToken(actionsURL, fakegithub.Workflow{Repository: "acme/website", Actor: "member", Audience: s.Issuer}), "/mcp").Expect(200)
}

func TestWithTheAppsKeyAJobEndsWithAUserWhoNeverSignedIn(t *testing.T) {
	s := startAsApp(t, rig.Usual+deployBlock+"recheck 1s")
	access := jobToken(s, "/mcp")
	s.Get("/mcp", access).Expect(200)
	s.GitHub.RemoveMembership("acme", "member")
	awaitStatus(s, "/mcp", access, 403)
	trade(s, oidcToken(s, fakegithub.Workflow{}), "/mcp").Expect(400, "invalid_grant")
	equal(t, "a warning that nothing checks the user", strings.Contains(s.Log.String(), "would outlive"), false)
}
