package gate

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/bearer"
	"github.com/orglatch/orglatch/caddymodule/internal/custody"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

// The settings of every world.
const (
	issuer   = "https://mcp.example.com"
	recheck  = 5 * time.Minute
	tokenTTL = 15 * time.Minute
)

// orgRule is the site's rule, and teamRule a narrower one. Of the stand-in's users,
// "teammate" passes both, "member" only orgRule, and "outsider" neither.
var (
	orgRule  = &access.Rule{Groups: []access.Group{{Org: access.Name{Name: "acme"}, Key: "acme"}}}
	teamRule = &access.Rule{Groups: []access.Group{{Org: access.Name{Name: "acme"}, Team: "platform", Key: "acme/platform"}}}
)

var rsaKey = sync.OnceValues(func() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, 2048) })

// world is what stands behind a gate: real parts, and the GitHub stand-in with no socket between.
type world struct {
	*bearer.Chain
	github *fakegithub.Server
	// auditLog writes to logs.
	auditLog *audit.Log
	logs     *observer.ObservedLogs

	t *testing.T
}

// newWorld returns a world in which nobody has signed in. Call it inside synctest.Test.
func newWorld(t *testing.T) *world {
	core, logs := observer.New(zap.InfoLevel)
	w := &world{t: t, logs: logs, github: fakegithub.New(fakegithub.Options{ClientID: "id", ClientSecret: "secret"})}
	w.auditLog = &audit.Log{
		Logger:  zap.New(core),
		Address: func(context.Context) string { return "127.0.0.1" },
		Budget:  func(context.Context, int64) error { return nil },
	}
	w.Chain = &bearer.Chain{
		Issuer: issuer, Keys: map[[sha256.Size]byte]bearer.Key{}, AcceptGitHubTokens: true,
		Verified: bearer.NewVerified(), Metrics: audit.NewMetrics(issuer),
	}
	vault := w.openStores()
	app := github.App{ClientID: "id", ClientSecret: "secret", URL: "http://github.test", APIURL: "http://github.test/api/v3"}
	client := github.New(app, github.Options{Transport: inProcess{w.github}})
	w.Members = membership.New(membership.Options{
		Site: orgRule, Rules: []*access.Rule{orgRule, teamRule}, Recheck: recheck,
		Store: w.Store, GitHub: client, Memory: membership.NewMemory(), Audit: w.auditLog, Log: zap.NewNop(), Now: time.Now,
		Custody: &custody.Keeper{Store: w.Store, Secrets: vault, GitHub: client, Memory: custody.NewMemory()},
	})
	return w
}

func (w *world) openStores() *secrets.Store {
	ctx, dir := w.t.Context(), w.t.TempDir()
	key, err := rsaKey()
	expect.NoError(w.t, err)
	vault := &secrets.Store{}
	vault.Backend, err = secrets.Directory{Path: filepath.Join(dir, "secrets")}.Open(ctx, secrets.ReadWrite)
	expect.NoError(w.t, err)
	expect.NoError(w.t, vault.Put(ctx, "signing-key--shared", x509.MarshalPKCS1PrivateKey(key)))

	w.Store, err = store.Open(ctx, store.Options{SQLite: filepath.Join(dir, "state.db")})
	expect.NoError(w.t, err)
	w.t.Cleanup(func() {
		time.Sleep(time.Hour) // Lets the work in the background end first.
		expect.NoError(w.t, w.Store.Close())
	})
	expect.NoError(w.t, w.Store.AddKey(ctx, store.Key{Purpose: "signing", Generation: 1, ID: "shared"}))
	w.Keyring, err = token.Open(ctx, w.Store, vault)
	expect.NoError(w.t, err)
	return vault
}

// wait lets time pass. Unlike time.Sleep, it leaves the store in touch with its database.
func (w *world) wait(d time.Duration) {
	time.Sleep(d)
	expect.NoError(w.t, w.Store.Sync(w.t.Context()))
}

// inProcess is a transport that calls a handler.
type inProcess struct{ http.Handler }

func (p inProcess) RoundTrip(sent *http.Request) (*http.Response, error) {
	r, reply := httptest.NewRequestWithContext(sent.Context(), sent.Method, sent.URL.String(), sent.Body), httptest.NewRecorder()
	r.Header = sent.Header
	p.ServeHTTP(reply, r)
	if err := sent.Context().Err(); err != nil {
		return nil, err
	}
	return reply.Result(), nil
}
