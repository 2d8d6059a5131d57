package e2e

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/internal/testpg"
)

// secondSite is a site block for Options.Site to end in, with an issuer of its own.
func secondSite(address, gitHubURL, config string) string {
	return "reverse_proxy {$UPSTREAM}\n}\nhttp://" + address + " {\nbind 127.0.0.1\norglatch http://" + address + " {\n" +
		"github {env.GITHUB_CLIENT_ID} {env.GITHUB_CLIENT_SECRET} {\nurl " + gitHubURL + "\n}\n" + config + "\n}\nreverse_proxy {$UPSTREAM}"
}

func TestASecondIssuerCannotUseEitherStore(t *testing.T) {
	t.Parallel()
	for _, kind := range []string{"sqlite", "postgres"} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			database, secrets := "store sqlite "+dir+"/state.db\n", "secrets file "+dir+"/secrets\n"
			if kind == "postgres" {
				database = "store postgres " + testpg.Start(t, rig.FreeAddress(t)).NewDatabase() + "\n"
			}
			s := rig.Start(t, rig.Options{Config: rig.Usual + database + secrets})
			c, tokens := s.SignIn("member")
			for _, shared := range []string{database + secrets, database, secrets} {
				expectNoStart(rig.Prepare(t, rig.Options{Config: rig.Usual + shared}), s.Issuer, "two issuers cannot share")
			}
			s.Get("/mcp", c.Refresh(tokens.Refresh).Tokens().Access).Expect(200)
		})
	}
}

func TestTwoIssuersOfOneConfigCannotShareAStore(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	database, secrets := "store sqlite "+dir+"/state.db\n", "secrets file "+dir+"/secrets\n"
	s := rig.Start(t, rig.Options{Config: rig.Usual + database + secrets})
	c, tokens := s.SignIn("member")
	link := filepath.Join(t.TempDir(), "link")
	if err := os.Symlink(dir, link); err != nil {
		t.Fatal(err)
	}
	alone := s.Site
	for _, shared := range []string{database, secrets, "secrets file " + link + "/secrets", "store sqlite " + link + "/state.db\nsecrets file " + link + "/secrets"} {
		s.Site = secondSite(rig.FreeAddress(t), s.GitHubURL, rig.Usual+shared)
		s.WriteCaddyfile()
		out, _ := s.CLI("reload", "--config", "Caddyfile")
		contains(t, "the error", out, s.Issuer, "two issuers cannot share")
		tokens = c.Refresh(tokens.Refresh).Tokens()
	}
	// The stores are still the first issuer's, so its replica starts.
	s.Site = alone
	replica := s.Replica()
	replica.Run()
	replica.Get("/mcp", tokens.Access).Expect(200)
}

func TestARenamedSiteKeepsItsData(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s := rig.Start(t, rig.Options{Config: rig.Usual + "automation_key ci member " + rig.Key + "\nautomation_key blocked admin " + rig.Key + "2" +
		"\napi /github {\npass_github_token\n}\nstore sqlite " + dir + "/state.db\nsecrets file " + dir + "/secrets"})
	s.SignIn("member")
	command(s, "users", "block", "admin")
	keys := s.Get("/oauth/jwks", "").Body
	crash := func() {
		s.Process.Stop(os.Kill)
		s.Run()
	}
	for issuer, apply := range map[string]func(){"https://reloaded.example": s.Reload, "https://restarted.example": crash} {
		s.Issuer = issuer
		apply()
		s.Get("/.well-known/oauth-authorization-server", "").Expect(200, issuer)
		equal(t, "keys", s.Get("/oauth/jwks", "").Body, keys)
		equal(t, "the stored token", s.Get("/github", rig.Key).Echoed().Header["X-Forwarded-Access-Token"], s.GitHub.AppTokens("member"))
		s.Get("/api", rig.Key+"2").Expect(403, "blocked")
	}
}

func TestACommandActsOnEveryGatewayThoughOneFails(t *testing.T) {
	t.Parallel()
	// Issuers are sorted, and 127.0.0.1 comes before localhost: the one that fails is first.
	s := rig.Prepare(t, rig.Options{Issuer: "http://localhost:1", Config: rig.Usual + "automation_key ci member " + rig.Key})
	other := rig.FreeAddress(t)
	s.Site = secondSite(other, rig.Serve(t, http.NotFoundHandler()).URL, rig.Usual)
	s.Run()
	s.Get("/api", rig.Key).Expect(200)
	for _, c := range []struct {
		command, printed string
		status           int
	}{{"users block", "Blocked member", 403}, {"users unblock", "Unblocked member", 200}, {"grants revoke --user", "", 200}, {"users forget", "Forgot member", 403}} {
		out, err := s.CLI(append(strings.Fields(c.command), "member")...)
		if err == nil {
			t.Errorf("%s: the exit code is 0", c.command)
		}
		contains(t, c.command, out, c.printed, "failed on http://"+other, "done on "+s.Issuer)
		s.Get("/api", rig.Key).Expect(c.status)
	}
}
