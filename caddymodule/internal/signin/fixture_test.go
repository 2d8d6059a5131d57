package signin

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"net/http/httptest"
	"net/url"
	"path/filepath"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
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
)

var rsaKey = sync.OnceValues(func() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, 2048) })

// oneUser is Members for a world of one user, who is in until verdict is set.
type oneUser struct {
	Members // Left nil: a call of any other method fails the test.
	store   *store.Store
	verdict error
	signIns []membership.SignIn
}

func (*oneUser) Site() access.Policy { return access.Policy{} }

func (m *oneUser) Admit(ctx context.Context, in membership.SignIn) (*access.Record, error) {
	m.signIns = append(m.signIns, in)
	if m.verdict != nil {
		return nil, m.verdict
	}
	return m.store.UpdateUser(ctx, memberID, func(u *access.Record) { u.Proof.Login = "member" })
}

func (m *oneUser) AuthorizeIssuance(ctx context.Context, id int64, _ access.Policy) (access.Pass, error) {
	u, err := m.store.ReloadUser(ctx, id)
	return access.Pass{Login: "member", User: u}, cmp.Or(err, m.verdict)
}

func (m *oneUser) Revoke(ctx context.Context, f store.Filter, _ string) ([]store.Grant, error) {
	return m.store.RevokeGrants(ctx, f)
}

// fixture is a Server with the GitHub stand-in, and one browser.
type fixture struct {
	*Server
	t       *testing.T
	user    *oneUser
	fake    *fakegithub.Server
	cookies map[string]string
}

// run calls test under synctest's clock, so time.Sleep takes no time. The stand-in
// keeps the real clock, and so is set to take device polls at any pace.
func run(t *testing.T, test func(f *fixture)) {
	app := github.App{ClientID: "id", ClientSecret: "secret", CallbackURL: issuer + CallbackPath}
	fake := fakegithub.New(fakegithub.Options{ClientID: app.ClientID, ClientSecret: app.ClientSecret, CallbackURL: app.CallbackURL, DeviceInterval: time.Nanosecond})
	server := httptest.NewUnstartedServer(fake)
	server.Config.SetKeepAlivesEnabled(false) // An idle connection would stop synctest's clock.
	server.Start()
	defer server.Close()
	app.URL = server.URL

	synctest.Test(t, func(t *testing.T) {
		st, keyring := openState(t)
		f := &fixture{t: t, user: &oneUser{store: st}, fake: fake, cookies: map[string]string{}}
		f.Server = &Server{Issuer: issuer, SessionTTL: time.Hour, Store: st, Keyring: keyring, Members: f.user,
			GitHub: github.New(app, github.Options{}), Audit: &audit.Log{Logger: zap.NewNop()},
			Pages: pages.New(&url.URL{Scheme: "https", Host: "mcp.example.com"}, pages.Brand{})}
		test(f)
	})
}

func openState(t *testing.T) (*store.Store, *token.Keyring) {
	st, err := store.Open(t.Context(), store.Options{SQLite: filepath.Join(t.TempDir(), "state.db")})
	expect.NoError(t, err)
	t.Cleanup(func() { _ = st.Close() })
	var sec secrets.Store
	sec.Backend, err = secrets.Directory{Path: t.TempDir()}.Open(t.Context(), secrets.ReadWrite)
	expect.NoError(t, err)
	private, err := rsaKey()
	expect.NoError(t, err)
	expect.NoError(t, errors.Join(sec.Put(t.Context(), "signing-key--shared", x509.MarshalPKCS1PrivateKey(private)),
		st.AddKey(t.Context(), store.Key{Purpose: "signing", Generation: 1, ID: "shared"})))
	keyring, err := token.Open(t.Context(), st, &sec)
	expect.NoError(t, err)
	return st, keyring
}

func (f *fixture) limitTo(units int) {
	budget := func(units int) *throttle.Limiter {
		return throttle.New(units, time.Hour, func(context.Context) string { return "127.0.0.1" })
	}
	f.SignIns, f.Failures, f.RejectedCodes = budget(units), budget(units), budget(RejectedCodesFor(units))
}

func (f *fixture) changeUser(change func(*access.Record)) {
	_, err := f.Store.UpdateUser(f.t.Context(), memberID, change)
	expect.NoError(f.t, err)
}
