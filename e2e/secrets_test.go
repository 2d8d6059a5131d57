package e2e

import (
	"io/fs"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
	"github.com/orglatch/orglatch/internal/fakevault"
)

// vaultServer is a fake Vault that can be stopped and started on one address.
type vaultServer struct {
	*fakevault.Server
	address string
	stop    func() error
}

func (v *vaultServer) listen(t *testing.T) {
	listener, err := net.Listen("tcp", v.address)
	if err != nil {
		t.Fatal(err)
	}
	server := &http.Server{Handler: v}
	go func() { _ = server.Serve(listener) }()
	v.stop = server.Close
	t.Cleanup(func() { _ = server.Close() })
}

func prepareOnVault(t *testing.T, config string) (*rig.Stack, *vaultServer) {
	t.Parallel()
	v := &vaultServer{Server: fakevault.New(fakevault.Options{}), address: rig.FreeAddress(t)}
	v.listen(t)
	s := rig.Prepare(t, rig.Options{
		Config: rig.Usual + config + "\nsecrets vault http://" + v.address + " {\napprole {env.ROLE_ID} {env.SECRET_ID}\n}",
		Env:    []string{"ROLE_ID=" + fakevault.RoleID, "SECRET_ID=" + fakevault.SecretID},
	})
	s.Remember(fakevault.RoleID, fakevault.SecretID)
	return s, v
}

// expectSecretsStopTheStart runs the gateway, which must give up and say why.
func expectSecretsStopTheStart(t *testing.T, s *rig.Stack, why string) {
	t.Helper()
	before := len(s.Log.String())
	s.Launch()
	rig.Eventually(t, "the gateway gave up", s.Process.Exited)
	equal(t, "success", s.Process.ProcessState.Success(), false)
	contains(t, "the log", s.Log.String()[before:], "opening the secrets store", why)
}

// filesWithNoGitHubToken returns the files under dir, having checked each.
func filesWithNoGitHubToken(t *testing.T, s *rig.Stack, dir string) map[string]string {
	t.Helper()
	files := map[string]string{}
	err := filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := os.ReadFile(path)
		files[path] = string(content)
		for _, secret := range s.GitHub.Secrets() {
			if strings.Contains(files[path], secret) {
				t.Errorf("%s holds the credential %.8s…", path, secret)
			}
		}
		return err
	})
	if err != nil || len(files) == 0 {
		t.Fatalf("read %d files: %v", len(files), err)
	}
	return files
}

func TestVaultHoldsOneTokenUntilSignOut(t *testing.T) {
	s, vault := prepareOnVault(t, "recheck 1s")
	s.Run()
	s.SignIn("member")
	c, tokens := s.SignIn("member")
	equal(t, "versions with a token", vault.Holding("gho_"), 1)

	s.Restart()
	vault.RevokeTokens()
	pastRecheck()
	tokens = c.Refresh(tokens.Refresh).Tokens()
	filesWithNoGitHubToken(t, s, s.Dir)

	s.Post("/api/auth/github/sign-out", tokens.Access, "").Expect(204)
	equal(t, "versions with a token", vault.Holding("gho_"), 0)
	s.Get("/mcp", c.SignIn("member").Access).Expect(200)
}

func TestVaultWithAMistypedMountStopsTheStart(t *testing.T) {
	s, vault := prepareOnVault(t, "")
	vault.Remount("kv")
	expectSecretsStopTheStart(t, s, "KV version 2 engine is mounted at")
}

func TestVaultOutageSpendsNothingAndSignsNobodyOut(t *testing.T) {
	for _, outage := range []string{"stopped", "slow", "sealed", "404 in HTML", "404 like Vault", "200 in JSON"} {
		t.Run(outage, func(t *testing.T) {
			s, vault := prepareOnVault(t, "recheck 1s")
			s.Run()
			c, tokens := s.SignIn("member")
			session := s.Session("member")
			s.Restart() // Now the GitHub token is in the vault only.
			pastRecheck()
			if vault.SetOutage(fakevault.Outages()[outage]); outage == "stopped" {
				_ = vault.stop()
			}

			if c.Refresh(tokens.Refresh).Expect(503, "secrets store").Header.Get("Retry-After") == "" {
				t.Error("the 503 has no Retry-After")
			}
			s.Get("/mcp", tokens.Access).Expect(503)
			s.Get("/readyz", "").Expect(503)
			s.Get("/healthz", "").Expect(200)

			if vault.SetOutage(nil); outage == "stopped" {
				vault.listen(t)
			}
			s.Get("/readyz", "").Expect(200)
			rig.Eventually(t, "the token works again", func() bool { return s.Get("/mcp", tokens.Access).Status == 200 })
			c.Refresh(tokens.Refresh).Expect(200)
			s.Get("/api/auth/github", session).Expect(200, "signed_in")
		})
	}
}

func TestEncryptedSecretsFiles(t *testing.T) {
	t.Parallel()
	const key, wrong = "hV0c2m8Yq1uN5tR7xK3bZ9eL4wA6sD0fG2jP8oI1", "not-the-key-that-they-were-written-with"
	s := rig.Prepare(t, rig.Options{Env: []string{"KEY=" + key, "WRONG=" + wrong}})
	s.Remember(key, wrong)
	plain := rig.Usual + "recheck 1s\nsecrets file secrets"
	s.Config = plain
	s.Run()
	c, before := s.SignIn("member")

	s.Config = plain + " {\nencryption_key {env.KEY}\n}"
	s.Restart()
	after := c.SignIn("teammate")
	s.Process.Stop(syscall.SIGTERM)
	filesWithNoGitHubToken(t, s, s.Dir)
	files := filesWithNoGitHubToken(t, s, filepath.Join(s.Dir, "secrets"))

	s.Config = plain + " {\nencryption_key {env.WRONG}\n}"
	expectSecretsStopTheStart(t, s, "set the key that it was written with")
	s.Config = plain
	expectSecretsStopTheStart(t, s, "add encryption_key")
	equal(t, "the files", filesWithNoGitHubToken(t, s, filepath.Join(s.Dir, "secrets")), files)

	s.Config = plain + " {\nencryption_key {env.KEY}\n}"
	s.Run()
	pastRecheck()
	c.Refresh(before.Refresh).Expect(200)
	c.Refresh(after.Refresh).Expect(200)
}
