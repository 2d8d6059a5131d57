package oauth

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"net/http"
	"net/url"
	"path/filepath"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
	"github.com/orglatch/orglatch/internal/expect"
)

const (
	issuer   = "https://mcp.example.com"
	redirect = "http://127.0.0.1:7000/back"
	verifier = "a-verifier-of-forty-three-characters-or-more"
	userID   = 1001
)

var rsaKey = sync.OnceValues(func() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, 2048) })

// oneUser is Members for a world of one user, who is in until verdict is set.
type oneUser struct {
	store   *store.Store
	verdict error
}

func (m *oneUser) Admit(context.Context, membership.SignIn) (*access.Record, error) {
	return &access.Record{ID: userID}, m.verdict
}

func (m *oneUser) AuthorizeIssuance(context.Context, int64, access.Policy) (access.Pass, error) {
	return access.Pass{Login: "member", Org: "acme"}, m.verdict
}

func (m *oneUser) Revoke(ctx context.Context, f store.Filter, _ string) ([]store.Grant, error) {
	return m.store.RevokeGrants(ctx, f)
}

func (*oneUser) LoginOf(context.Context, int64) string { return "member" }

// fixture is a Server with the resource /mcp, a public client and one browser.
type fixture struct {
	*Server
	t        *testing.T
	user     *oneUser
	logs     *observer.ObservedLogs
	clientID string
	cookie   string
	// payload is what the browser last took to GitHub.
	payload string
}

// run calls test under synctest's clock, so time.Sleep takes no time.
func run(t *testing.T, test func(f *fixture)) {
	runOn(t, store.Options{SQLite: filepath.Join(t.TempDir(), "state.db")}, test)
}

func runOn(t *testing.T, database store.Options, test func(f *fixture)) {
	synctest.Test(t, func(t *testing.T) {
		core, logs := observer.New(zap.InfoLevel)
		site, _ := url.Parse(issuer)
		f := &fixture{t: t, logs: logs, Server: &Server{
			Settings: Settings{AccessTTL: 15 * time.Minute, RefreshIdle: 24 * time.Hour, RefreshAbsolute: 72 * time.Hour},
			Table:    &resource.Table{Issuer: issuer}, Pages: pages.New(site, pages.Brand{}), Log: zap.New(core),
			Audit: &audit.Log{Logger: zap.New(core), Address: address, Budget: func(context.Context, int64) error { return nil }},
		}}
		f.openState(database)
		f.user = &oneUser{store: f.Store}
		f.Members = f.user
		f.ToGitHub = func(_ http.ResponseWriter, _ *http.Request, payload string) error {
			f.payload = payload
			return nil
		}
		f.addResource("/mcp")
		f.clientID = f.register(`{"client_name":"Editor","redirect_uris":["` + redirect + `"]}`).field("client_id")
		test(f)
	})
}

func address(context.Context) string { return "127.0.0.1" }

func (f *fixture) openState(database store.Options) {
	ctx, dir := f.t.Context(), f.t.TempDir()
	backend, err := secrets.Directory{Path: filepath.Join(dir, "secrets")}.Open(ctx, secrets.ReadWrite)
	expect.NoError(f.t, err)
	f.Store, err = store.Open(ctx, database)
	expect.NoError(f.t, err)
	f.t.Cleanup(func() { _ = f.Store.Close() })
	key, err := rsaKey()
	expect.NoError(f.t, err)
	vault := &secrets.Store{Backend: backend}
	expect.NoError(f.t, vault.Put(ctx, "signing-key--shared", x509.MarshalPKCS1PrivateKey(key)))
	expect.NoError(f.t, f.Store.AddKey(ctx, store.Key{Purpose: "signing", Generation: 1, ID: "shared"}))
	f.Keyring, err = token.Open(ctx, f.Store, vault)
	expect.NoError(f.t, err)
}

func (f *fixture) addResource(path string) {
	expect.NoError(f.t, f.Table.Add(path, &resource.Resource{MCP: true}))
}

// audited lists the audit events of one name, by their reason.
func (f *fixture) audited(name string) (reasons []any) {
	for _, entry := range f.logs.FilterMessage(name).All() {
		reasons = append(reasons, entry.ContextMap()["reason"])
	}
	return reasons
}
