package secrets

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/internal/fakevault"
)

func TestVaultFollowsATokenFile(t *testing.T) {
	fake, place := startVault(t, fakevault.Options{})
	place.Login = VaultLogin{AgentFile: filepath.Join(t.TempDir(), "sink")}
	write := func(content string) { expect.NoError(t, os.WriteFile(place.Login.AgentFile, []byte(content), 0o600)) }
	wantRefused(t, place, "reading token_file")
	write("\n")
	wantRefused(t, place, "is empty")
	write(`{"token":"` + sensitive + `","ttl":60}`)
	wantRefused(t, place, "wrap_ttl")

	write(fake.NewToken() + "\n")
	b := openPlace(t, place)
	write("") // As it is while a program rewrites it in place.
	wantAbsent(t, b, "name")
	revoked := fake.NewToken()
	fake.RevokeTokens()
	wantOutage(t, getError(t, b), "is empty")
	write(revoked)
	wantOutage(t, getError(t, b), "token_file has expired")
	write(fake.NewToken())
	wantAbsent(t, b, "name")
}

func TestVaultWithNoLoginSendsNoToken(t *testing.T) {
	t.Setenv("VAULT_TOKEN", "stray")
	fake, place := startVault(t, fakevault.Options{})
	place.Login = VaultLogin{None: true}
	wantRefused(t, place, "use_auto_auth_token")

	var tokens atomic.Int32
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		tokens.Add(int32(len(r.Header.Values("X-Vault-Token"))))
		r.Header.Set("X-Vault-Token", fakevault.RootToken)
		fake.ServeHTTP(w, r)
	}))
	defer proxy.Close()
	place.Address = proxy.URL
	wantAbsent(t, openPlace(t, place), "name")
	expect.Equal(t, "tokens sent", tokens.Load(), 0)
}
