package bearer

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/custody"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/throttle"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

const (
	issuer   = "https://mcp.example.com"
	memberID = 1001
	tokenTTL = 15 * time.Minute
)

var rsaKey = sync.OnceValues(func() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, 2048) })

// fixture is a Chain that takes every kind of bearer, with the GitHub stand-in.
type fixture struct {
	*Chain
	t    *testing.T
	fake *fakegithub.Server
}

// run calls test under synctest's clock, so time.Sleep takes no time.
func run(t *testing.T, test func(f *fixture)) {
	runOn(t, store.Options{SQLite: filepath.Join(t.TempDir(), "state.db")}, test)
}

func runOn(t *testing.T, database store.Options, test func(f *fixture)) {
	synctest.Test(t, func(t *testing.T) {
		f := &fixture{t: t, fake: fakegithub.New(fakegithub.Options{}), Chain: &Chain{
			Issuer: issuer, Keys: map[[sha256.Size]byte]Key{}, AcceptGitHubTokens: true,
			Verified: NewVerified(), Metrics: audit.NewMetrics(issuer),
		}}
		f.openKeyring(database)
		f.newMembers()
		test(f)
	})
}

func (f *fixture) openKeyring(database store.Options) {
	ctx := f.t.Context()
	private, keyErr := rsaKey()
	backend, secretsErr := secrets.Directory{Path: f.t.TempDir()}.Open(ctx, secrets.ReadWrite)
	st, err := store.Open(ctx, database)
	expect.NoError(f.t, errors.Join(keyErr, secretsErr, err))
	f.Store = st
	f.t.Cleanup(func() { _ = st.Close() })

	vault := &secrets.Store{Backend: backend}
	expect.NoError(f.t, st.AddKey(ctx, store.Key{Purpose: "signing", Generation: 1, ID: "shared"}))
	expect.NoError(f.t, vault.Put(ctx, "signing-key--shared", x509.MarshalPKCS1PrivateKey(private)))
	f.Keyring, err = token.Open(ctx, st, vault)
	expect.NoError(f.t, err)
}

// newMembers starts a membership service that remembers no raw token.
func (f *fixture) newMembers() {
	f.Members = membership.New(membership.Options{
		Site: &access.Rule{Anyone: true}, Recheck: 5 * time.Minute, Now: time.Now,
		Store: f.Store, Custody: &custody.Keeper{}, Memory: membership.NewMemory(),
		GitHub: github.New(github.App{APIURL: "http://github.test/api/v3"}, github.Options{Transport: f}),
		Audit:  &audit.Log{Logger: zap.NewNop()}, Log: zap.NewNop(),
	})
}

// RoundTrip calls the stand-in with no socket between.
func (f *fixture) RoundTrip(r *http.Request) (*http.Response, error) {
	w := httptest.NewRecorder()
	f.fake.ServeHTTP(w, r)
	return w.Result(), nil
}

func (f *fixture) limitTo(units int) {
	f.Limiter = throttle.New(units, time.Hour, func(context.Context) string { return "127.0.0.1" })
}

// wait lets time pass, and leaves the store in touch with its database.
func (f *fixture) wait(d time.Duration) {
	time.Sleep(d)
	expect.NoError(f.t, f.Store.Sync(f.t.Context()))
}

// mint returns a JWT of the user "member" that is good from now.
func (f *fixture) mint(kind token.Type) string {
	return f.mintAt(token.Claims{Type: kind, Issuer: f.Issuer}, time.Now())
}

func (f *fixture) mintAt(c token.Claims, from time.Time) string {
	c.Audience, c.UserID, c.Login, c.ID = c.Issuer+token.SessionPath, memberID, "member", token.NewID()
	if c.Type == token.Access {
		c.Audience, c.ClientID, c.GrantID = c.Issuer+"/mcp", "editor", "grant"
	}
	text, err := f.Keyring.Mint(c, from, tokenTTL)
	expect.NoError(f.t, err)
	return text
}

// asKey makes text an automation key named "ci".
func (f *fixture) asKey(text string, user access.Name) string {
	f.Keys[sha256.Sum256([]byte(text))] = Key{Name: "ci", User: user}
	return text
}

// identify returns the caller, and the cause of their refusal or "".
func (f *fixture) identify(bearer string) (*membership.Caller, string) {
	caller := &membership.Caller{}
	err := f.Identify(f.t.Context(), http.Header{"Authorization": {"Bearer " + bearer}}, caller, time.Now())
	return caller, causeOf(err)
}

func (f *fixture) wantCause(what, bearer, want string) *membership.Caller {
	f.t.Helper()
	caller, cause := f.identify(bearer)
	expect.Equal(f.t, what, cause, want)
	return caller
}

func causeOf(err error) string {
	if err == nil {
		return ""
	}
	return refusal.From(err).Cause
}
