package secrets

import (
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/internal/fakevault"
)

var appRole = VaultLogin{RoleID: fakevault.RoleID, SecretID: fakevault.SecretID, Mount: "approle"}

func TestVaultRenewsAnIdleToken(t *testing.T) {
	t.Parallel()
	fake, place := startVault(t, fakevault.Options{TTL: 4 * time.Second})
	place.Login.Token = fake.NewToken()
	byToken := openPlace(t, place)
	place.Login = appRole
	byRole := openPlace(t, place)
	time.Sleep(5 * time.Second)
	wantAbsent(t, byToken, "name")
	wantAbsent(t, byRole, "name")
	wantLogins(t, fake, 1)
}

func TestVaultLogsInAgainAheadOfTheMaxTTL(t *testing.T) {
	t.Parallel()
	fake, place := startVault(t, fakevault.Options{TTL: 2 * time.Second, MaxTTL: 2 * time.Second})
	place.Login = appRole
	openPlace(t, place)
	await(t, "it logged in again by itself", func() bool { return fake.Logins() >= 2 })
}

func TestVaultLogsInOnceWhenItsTokenIsRevoked(t *testing.T) {
	fake, place := startVault(t, fakevault.Options{AuthPrefix: "prod-"})
	place.Login = VaultLogin{Role: fakevault.Role, Mount: "prod-kubernetes", TokenFile: filepath.Join(t.TempDir(), "token")}
	rotate := func(jwt string) {
		fake.SetJWT(jwt)
		expect.NoError(t, os.WriteFile(place.Login.TokenFile, []byte(jwt+"\n"), 0o600))
	}
	rotate("first.service-account.jwt")
	b := openPlace(t, place)
	rotate("second.service-account.jwt")
	fake.RevokeTokens()
	var callers sync.WaitGroup
	for range 20 {
		callers.Go(func() { wantAbsent(t, b, "name") })
	}
	callers.Wait()
	wantLogins(t, fake, 2)
}

func TestVaultTokenThatIsRevokedIsAnOutage(t *testing.T) {
	fake, place := startVault(t, fakevault.Options{})
	place.Login.Token = fake.NewToken()
	b := openPlace(t, place)
	fake.RevokeTokens()
	wantOutageOfAll(t, b)
}

func TestVaultLoginThatFailsSaysWhy(t *testing.T) {
	_, place := startVault(t, fakevault.Options{})
	for want, login := range map[string]VaultLogin{
		"that the token is live":    {Token: sensitive},
		"invalid role or secret ID": {RoleID: fakevault.RoleID, SecretID: sensitive, Mount: "approle"},
		"auth/mistyped/login":       {RoleID: fakevault.RoleID, SecretID: sensitive, Mount: "mistyped"},
		"token_file":                {Role: fakevault.Role, Mount: "kubernetes", TokenFile: filepath.Join(t.TempDir(), "missing")},
	} {
		place.Login = login
		wantRefused(t, place, want)
	}
}

func wantLogins(t *testing.T, fake *fakevault.Server, want int) {
	t.Helper()
	if got := fake.Logins(); got != want {
		t.Errorf("it logged in %d times, want %d", got, want)
	}
}
