package e2e

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

func TestStateSurvivesAReloadAndARestart(t *testing.T) {
	s := start(t, rig.Usual)
	for _, interrupt := range []func(){s.Reload, s.Restart} {
		c, kept := s.SignIn("member")
		revokedAccess, revokedChain, spent := c.SignIn("member"), c.SignIn("member"), c.SignIn("member")
		c.Revoke(revokedAccess.Access).Expect(200)
		c.Revoke(revokedChain.Refresh).Expect(200)
		successor := c.Refresh(spent.Refresh).Tokens()
		code, browser := c.Code("member"), s.Browser()
		callback := browser.AtGitHub(browser.Submit(browser.Get(c.AuthorizeURL()), "decision", "allow"), "member")
		keys := s.Get("/oauth/jwks", "").Body

		interrupt()

		equal(t, "keys", s.Get("/oauth/jwks", "").Body, keys)
		s.Get("/mcp", kept.Access).Expect(200)
		c.Refresh(kept.Refresh).Expect(200)
		c.Redeem(code).Expect(200)
		c.Redeem(browser.Get(callback).Location().Query().Get("code")).Expect(200)
		s.Get("/mcp", revokedAccess.Access).Expect(401)
		s.Get("/mcp", revokedChain.Access).Expect(401)
		c.Refresh(revokedChain.Refresh).Expect(400)
		c.Refresh(spent.Refresh).Expect(400, "already used")
		s.Get("/mcp", successor.Access).Expect(401)
	}
}

// expectNothingUsableOnDisk checks that state is private, and that only the
// secrets store holds a credential: GitHub's.
func expectNothingUsableOnDisk(t *testing.T, s *rig.Stack) {
	t.Helper()
	files := 0
	err := filepath.WalkDir(s.StateDir(), func(path string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if info, err := entry.Info(); err != nil || info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s is not private: %v %v", path, info.Mode(), err)
		}
		if entry.IsDir() || strings.HasPrefix(entry.Name(), "ghtok-") {
			return nil
		}
		files++
		content, err := os.ReadFile(path)
		for _, secret := range s.Secrets() {
			if strings.Contains(string(content), secret) {
				t.Errorf("%s holds the credential %.8s…", path, secret)
			}
		}
		return err
	})
	if err != nil || files < 3 {
		t.Fatalf("read %d files: %v", files, err)
	}
}

func TestNothingUsableIsStored(t *testing.T) {
	s := start(t, rig.Usual)
	c := s.RegisterAs(`{"token_endpoint_auth_method":"client_secret_post","redirect_uris":["` + rig.Redirect + `"]}`)
	c.Refresh(c.SignIn("member").Refresh).Expect(200)
	c.Code("member")
	expectNothingUsableOnDisk(t, s)
}

func TestValidateCreatesNothingAndCallsNobody(t *testing.T) {
	t.Parallel()
	s := rig.Prepare(t, rig.Options{})
	s.WriteCaddyfile()
	if out, err := s.CLI("validate", "--config", "Caddyfile"); err != nil {
		t.Fatal(err, out)
	}
	if _, err := os.Stat(s.StateDir()); err == nil || len(s.GitHub.Requests()) > 0 {
		t.Errorf("validate made state, or called GitHub: %v", s.GitHub.Requests())
	}
}

func TestAWrongConfigFailsAtLoadAndLeavesTheOldOneRunning(t *testing.T) {
	s := start(t, rig.Usual)
	_, tokens := s.SignIn("member")
	for config, want := range map[string]string{
		"mcp /mcp":                                         "allow org acme",
		rig.Usual + "alow org acme":                        "unknown option",
		"allow team platform":                              "<org>/<slug>",
		rig.Usual + "automation_key ci member short":       "key new",
		rig.Usual + "automation_key ci member {env.UNSET}": "{env.UNSET} is empty",
	} {
		s.Config = config
		s.WriteCaddyfile()
		out, err := s.CLI("reload", "--config", "Caddyfile")
		if err == nil {
			t.Errorf("this loaded: %s", config)
		}
		contains(t, "the error", out, "Caddyfile:", want)
	}
	s.Get("/mcp", tokens.Access).Expect(200)
}

func TestTheAdaptedJSONRunsAndHoldsNoSecret(t *testing.T) {
	t.Parallel()
	s := rig.Prepare(t, rig.Options{})
	s.WriteCaddyfile()
	adapt := rig.Command(s.Dir, s.Binary, "adapt", "--config", "Caddyfile")
	adapt.Env = append(adapt.Env, s.Env...)
	adapted, err := adapt.Output()
	if err != nil || strings.Contains(string(adapted), rig.ClientSecret) {
		t.Fatalf("%v: %s", err, adapted)
	}
	run := rig.Command(s.Dir, s.Binary, "run", "--config", s.WriteFile("caddy.json", string(adapted)))
	run.Env = adapt.Env
	rig.Spawn(t, run, s.Log).AwaitPort(t, s.Address)
	_, tokens := s.SignIn("member")
	s.Get("/mcp", tokens.Access).Expect(200)
}
