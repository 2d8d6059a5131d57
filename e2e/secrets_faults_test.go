package e2e

import (
	"net/http"
	"testing"
	"time"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/internal/fakevault"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func TestVaultWhoseReadsLag(t *testing.T) {
	s, vault := prepareOnVault(t, "recheck 1s\nmcp /passing {\npass_github_token\n}")
	vault.SetReadLag(time.Second)
	s.Run()
	s.Get("/readyz", "").Expect(200)
	for _, login := range []string{"member", "teammate", "member"} {
		c := s.Register()
		c.Resource = s.URL + "/passing"
		tokens := c.SignIn(login)
		s.Get("/passing", tokens.Access).Expect(200)
		c.Refresh(tokens.Refresh).Expect(200)
	}
	command(s, "signing-key", "rotate", "--drop-old")
	s.Get("/readyz", "").Expect(200)
	equal(t, "errors", errorsWith(s, "the secrets store"), 0)
}

func TestVaultThatIsRestoredWithoutTheDatabase(t *testing.T) {
	s, vault := prepareOnVault(t, "recheck 1s")
	s.Run()
	_, before := s.SignIn("admin")
	snapshot := time.Now()
	c, member := s.SignIn("member")
	teammate := c.SignIn("teammate")
	vault.Restore(snapshot)
	s.Restart()
	pastRecheck()

	// Signing in works at once, also while the absence could still be a lag.
	s.Get("/mcp", c.SignIn("teammate").Access).Expect(200)
	s.Get("/mcp", teammate.Access).Expect(200)
	awaitStatus(s, "/mcp", member.Access, 401).Expect(401, "went back in time")
	c.Refresh(member.Refresh).Expect(400, "went back in time")
	s.Get("/mcp", before.Access).Expect(200)
	pastRecheck() // As long as it takes an outage to end, which a token that is there must not bring about.
	s.Get("/mcp", member.Access).Expect(401)
	s.Get("/mcp", c.SignIn("member").Access).Expect(200)
	equal(t, "errors", errorsWith(s, "the secrets store has gone back in time"), 1)
}

func TestVaultOutageIsOneErrorAndAMetric(t *testing.T) {
	s, vault := prepareOnVault(t, "")
	s.Run()
	vault.SetOutage(fakevault.Outages()["throttled"])
	for range 3 {
		s.Get("/readyz", "").Expect(503)
	}
	equal(t, "the gauge", failing(s, "secrets"), "1")
	vault.SetOutage(nil)
	s.Get("/readyz", "").Expect(200)
	s.Process.AwaitOutput(t, "the secrets store is available again")
	equal(t, "the gauge", failing(s, "secrets"), "0")
	equal(t, "errors", errorsWith(s, "the secrets store is unavailable"), 1)
}

// A store serves reads and refuses writes, as Key Vault does after a regional failover.
func TestReadOnlySecretsStoreLosesNoRefreshedToken(t *testing.T) {
	t.Parallel()
	vault := fakevault.New(fakevault.Options{})
	opts, _ := withPostgres(t, rig.Options{GitHub: fakegithub.Options{TokenTTL: 6 * time.Second}})
	opts.Config = rig.Usual + "recheck 1s\nstore postgres {env.DATABASE_URL}\nsecrets vault " + rig.Serve(t, vault).URL + " {\ntoken " + fakevault.RootToken + "\n}"
	c := rig.PrepareCluster(t, opts)
	c.Run()
	a, b := c.Replicas[0], c.Replicas[1]
	_, tokens := c.SignIn("member")

	vault.SetReadOnly(true)
	exchanges := githubCalls(c.Stack, "access_token")
	rig.Eventually(t, "one replica refreshed the GitHub token", func() bool {
		a.Get("/mcp", tokens.Access).Expect(200)
		return githubCalls(c.Stack, "access_token") > exchanges
	})
	awaitStatus(b, "/mcp", tokens.Access, http.StatusServiceUnavailable).Expect(503, "newest GitHub token")
	equal(t, "refreshes", githubCalls(c.Stack, "access_token")-exchanges, 1)

	vault.SetReadOnly(false)
	awaitOnAll(c, "/mcp", tokens.Access, 200)
}
