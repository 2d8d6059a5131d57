package secrets

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/internal/fakevault"
)

func newLog() (func() *zap.Logger, *observer.ObservedLogs) {
	core, lines := observer.New(zap.InfoLevel)
	return func() *zap.Logger { return zap.New(core) }, lines
}

func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func wantOneWarning(t *testing.T, lines *observer.ObservedLogs, cause string) {
	t.Helper()
	warnings := lines.FilterLevelExact(zap.WarnLevel).All()
	if len(warnings) != 1 || !strings.Contains(fmt.Sprint(warnings[0].ContextMap()), cause) {
		t.Errorf("got the warnings %v, want one with %q", warnings, cause)
	}
}

func getError(t *testing.T, b Backend) error {
	return (&Store{Backend: b}).Get(t.Context(), "name", new(string))
}

func TestVaultWarnsBeforeAFixedTokenExpires(t *testing.T) {
	t.Parallel()
	fake, place := startVault(t, fakevault.Options{TTL: 4 * time.Second, MaxTTL: 4 * time.Second})
	place.Login.Token = fake.NewToken()
	log, lines := newLog()
	b := openPlace(t, WithLog(place, log))
	await(t, "the token expired", func() bool { return b.Delete(t.Context(), "name") != nil })
	wantOneWarning(t, lines, "max_ttl")
	wantOutage(t, getError(t, b), "has expired or was revoked")
}

func TestVaultWarnsOnceWhileRenewalsFail(t *testing.T) {
	t.Parallel()
	fake, place := startVault(t, fakevault.Options{TTL: 4 * time.Second})
	place.Login.Token = fake.NewToken()
	log, lines := newLog()
	openPlace(t, WithLog(place, log))
	fake.SetOutage(fakevault.Fixed(http.StatusForbidden, `{"errors":["permission denied"]}`))
	start := time.Now()
	await(t, "it tried three times", func() bool { return fake.Requests("renew-self") >= 3 })
	if took := time.Since(start); took < 2*firstPause {
		t.Errorf("three renewals came within %v", took)
	}
	wantOneWarning(t, lines, "renew-self: status 403")
}

func TestPausesGrowWithJitter(t *testing.T) {
	var pauses backoff
	jittered := false
	for _, seconds := range []time.Duration{1, 2, 4, 8, 16, 20, 20} {
		least, got := seconds*time.Second, pauses.next()
		if got < least || got > least*3/2 {
			t.Errorf("got a pause of %v, want %v and up to half more", got, least)
		}
		jittered = jittered || got != least
	}
	pauses.reset()
	expect.Equal(t, "jittered, and short again after a reset", []bool{jittered, pauses.next() < 2*time.Second}, []bool{true, true})
	for left, want := range map[time.Duration]time.Duration{time.Hour: 20 * time.Second, 10 * time.Second: 5 * time.Second, time.Millisecond: time.Second, -time.Second: 20 * time.Second} {
		expect.Equal(t, fmt.Sprint("the pause with ", left, " left"), renewalPause(20*time.Second, left), want)
	}
}

func TestVaultSendsARefusedSecretIDOnce(t *testing.T) {
	t.Parallel()
	fake, place := startVault(t, fakevault.Options{TTL: 2 * time.Second})
	place.Login = appRole
	b := openPlace(t, place)
	fake.SetSecretID("fresh-secret-id")
	fake.RevokeTokens()
	// Long enough for a second and a third attempt.
	for start := time.Now(); time.Since(start) < 5*time.Second; time.Sleep(100 * time.Millisecond) {
		wantOutage(t, getError(t, b), "lockout")
	}
	expect.Equal(t, "logins, with the first", fake.Requests("approle/login"), 2)
	place.Login.SecretID = "fresh-secret-id"
	wantAbsent(t, openPlace(t, place), "name")
}
