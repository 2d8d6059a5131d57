package e2e

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/internal/testpg"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// withPostgres adds a new database, and secrets that replicas share.
func withPostgres(t *testing.T, opts rig.Options) (rig.Options, *testpg.Server) {
	t.Helper()
	server := testpg.Start(t, rig.FreeAddress(t))
	opts.Config += "\nstore postgres {env.DATABASE_URL}\nsecrets file " + t.TempDir() + "\n"
	opts.Env = append(opts.Env, "DATABASE_URL="+server.NewDatabase())
	return opts, server
}

func startCluster(t *testing.T, opts rig.Options) *rig.Cluster {
	t.Helper()
	t.Parallel()
	opts, _ = withPostgres(t, opts)
	c := rig.PrepareCluster(t, opts)
	c.Remember(testpg.Password)
	c.Run()
	return c
}

func awaitOnAll(c *rig.Cluster, path, bearer string, status int) {
	c.T.Helper()
	for _, replica := range c.Replicas {
		awaitStatus(replica, path, bearer, status)
	}
}

func TestReplicasBehindRoundRobinCompleteEveryFlow(t *testing.T) {
	c := startCluster(t, rig.Options{Config: hostedConfig + "public /\nautomation_key ci admin " + rig.Key, Upstream: sdkServer(mcp.StreamableHTTPOptions{}, "ping"),
		GitHubBlock: `webhook_secret "` + webhookSecret + `"`, GitHub: fakegithub.Options{DeviceInterval: time.Second, WebhookSecret: webhookSecret}})
	c.GitHub.SetWebhookURL(c.URL + "/auth/github/webhook")
	keys := c.Replicas[0].Get("/oauth/jwks", "").Body
	equal(t, "the other replica's keys", c.Replicas[1].Get("/oauth/jwks", "").Body, keys)
	equal(t, "number of keys", strings.Count(keys, `"kid"`), 1)

	// A stateful upstream, so the session ID crosses replicas too.
	sdk := c.Connect("/mcp", "member", nil)
	for range 4 {
		rig.CallTool(t, sdk.ClientSession, "ping", nil)
	}

	client, tokens := c.SignIn("member")
	next := client.Refresh(tokens.Refresh).Tokens()
	equal(t, "a retry on the other replica", client.Refresh(tokens.Refresh).Tokens().Refresh, next.Refresh)
	const status = "/api/auth/github"
	browser, page := accountPage(c.Stack, "member")
	browser.Submit(page, "grant", grantID(next)).Expect(303)
	awaitOnAll(c, status, next.Access, 401)

	session := c.Session("teammate")
	awaitOnAll(c, status, session, 200)
	c.Post(status+"/sign-out", session, "").Expect(204)
	awaitOnAll(c, status, session, 401)
	session = c.Session("teammate")
	for _, replica := range c.Replicas {
		replica.Get(status, session).Expect(200, "signed_in")
	}
	c.GitHub.RemoveMembership("acme", "teammate")
	awaitOnAll(c, status, session, 403)

	if err := c.GitHub.ApproveDevice(c.Post(status+"/device", rig.Key, "").Expect(200).Field("user_code"), "admin"); err != nil {
		t.Fatal(err)
	}
	deviceEnding(c.Stack, rig.Key).Expect(200, "success")
	command(c.Replicas[0], "users", "block", "admin")
	awaitOnAll(c, status, rig.Key, 403)
}

func TestOfFiftyParallelUsesAcrossReplicasOneWins(t *testing.T) {
	c := startCluster(t, rig.Options{Config: rig.Usual})
	client, tokens := c.SignIn("member")
	code := client.Code("member")
	streams := []*rig.Stream{c.Replicas[0].OpenStream("/mcp", tokens.Access), c.Replicas[1].OpenStream("/mcp", tokens.Access)}
	before := storageCalls(c.Replicas[1])
	c.Replicas[1].Get("/mcp", tokens.Access).Expect(200)
	equal(t, "a request's calls to the stores", storageCalls(c.Replicas[1]), before)

	equal(t, "codes", statuses(race(50, func(int) rig.Reply { return client.Redeem(code) })), map[int]int{200: 1, 400: 49})
	equal(t, "refresh tokens", statuses(race(50, func(int) rig.Reply { return client.Refresh(tokens.Refresh) })), map[int]int{200: 1, 400: 49})
	for _, stream := range streams {
		stream.ExpectClosed()
	}
}

func TestOneReplicaRefreshesAUsersGitHubToken(t *testing.T) {
	c := startCluster(t, rig.Options{Config: webConfig, GitHub: fakegithub.Options{TokenTTL: 9 * time.Second}})
	session := c.Session("member")
	time.Sleep(9 * time.Second)
	c.GitHub.ResetRequests()
	for _, reply := range race(30, func(int) rig.Reply { return c.Get("/github", session) }) {
		equal(t, "the passed token", reply.Echoed().Header["X-Forwarded-Access-Token"], c.GitHub.AppTokens("member"))
	}
	equal(t, "refreshes at GitHub", githubCalls(c.Stack, "/access_token"), 1)
}

func TestReplicasThatDoNotShareTheirSecretsFailAtStart(t *testing.T) {
	c := startCluster(t, rig.Options{Config: rig.Usual})
	stray := c.Replicas[0].Replica()
	stray.Config = rig.Usual + "store postgres {env.DATABASE_URL}"
	expectNoStart(stray, "must share their secrets store")
}

func expectNoStart(s *rig.Stack, reasons ...string) {
	s.T.Helper()
	before := len(s.Log.String())
	s.Launch()
	rig.Eventually(s.T, "the gateway gave up", s.Process.Exited)
	if s.Process.Stop(os.Kill) == 0 {
		s.T.Error("the exit code is 0")
	}
	contains(s.T.(*testing.T), "the error", s.Log.String()[before:], reasons...)
}

func TestSigningKeysRotateOnEveryReplicaAndALeakedOneIsDropped(t *testing.T) {
	c := startCluster(t, rig.Options{Config: rig.Usual})
	kid := func(tokens rig.Tokens) string { return rig.JWTPart(tokens.Access, 0)["kid"].(string) }
	client, first := c.SignIn("member")
	command(c.Replicas[0], "signing-key", "rotate")

	latest, published := first, ""
	rig.Eventually(t, "the new key signed", func() bool {
		published = c.Replicas[1].Get("/oauth/jwks", "").Body
		latest = client.Refresh(latest.Refresh).Tokens()
		time.Sleep(200 * time.Millisecond)
		return kid(latest) != kid(first)
	})
	contains(t, "the keys published before", published, kid(first), kid(latest))
	for _, replica := range c.Replicas {
		replica.Get("/mcp", first.Access).Expect(200)
		replica.Get("/mcp", latest.Access).Expect(200)
	}

	command(c.Replicas[1], "signing-key", "rotate", "--drop-old")
	awaitOnAll(c, "/mcp", first.Access, 401)
	awaitOnAll(c, "/mcp", latest.Access, 401)
	equal(t, "number of keys", strings.Count(c.Get("/oauth/jwks", "").Body, `"kid"`), 1)
	c.Get("/mcp", client.Refresh(latest.Refresh).Tokens().Access).Expect(200)
}

func TestSigningKeysRotateOnSchedule(t *testing.T) {
	s := start(t, rig.Usual+"signing_key_rotation 10s")
	_, tokens := s.SignIn("member")
	rig.Eventually(t, "a second key was published", func() bool { return strings.Count(s.Get("/oauth/jwks", "").Body, `"kid"`) > 1 })
	s.Get("/mcp", tokens.Access).Expect(200)
}
