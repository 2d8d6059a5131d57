package custody_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/custody"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

const (
	userID = 1001
	// secretName ends in the base32 of "1001".
	secretName = "ghtok-user--geydami"
)

type fixture struct {
	*custody.Keeper
	t       *testing.T
	dir     string
	fake    *fakegithub.Server
	github  *github.Client
	store   *store.Store
	secrets *secrets.Store

	refreshes atomic.Int32
	// duringRefresh, if set, runs while GitHub holds a refresh.
	duringRefresh atomic.Pointer[func()]
}

// start makes a Keeper whose GitHub issues tokens of that life, or lasting ones for 0.
func start(t *testing.T, ttl time.Duration) *fixture {
	t.Helper()
	const callback = "http://127.0.0.1:8080/auth/github/callback"
	f := &fixture{t: t, dir: t.TempDir(), fake: fakegithub.New(fakegithub.Options{ClientID: "id", ClientSecret: "secret", CallbackURL: callback, TokenTTL: ttl, LastingTokens: ttl == 0})}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.PostFormValue("grant_type") == "refresh_token" {
			f.refreshes.Add(1)
			if during := f.duringRefresh.Swap(nil); during != nil {
				(*during)()
			}
		}
		f.fake.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	f.github = github.New(github.App{ClientID: "id", ClientSecret: "secret", URL: server.URL, APIURL: server.URL + "/api/v3", CallbackURL: callback}, github.Options{})
	backend, err := secrets.Directory{Path: filepath.Join(f.dir, "secrets")}.Open(t.Context(), secrets.ReadWrite)
	expect.NoError(t, err)
	f.secrets = &secrets.Store{Backend: backend}
	f.store, err = store.Open(t.Context(), store.Options{SQLite: filepath.Join(f.dir, "state.db")})
	expect.NoError(t, err)
	t.Cleanup(func() { _ = f.store.Close() })
	f.Keeper = f.replica()
	return f
}

// replica returns a Keeper that shares only the stores with the others.
func (f *fixture) replica() *custody.Keeper {
	return &custody.Keeper{Store: f.store, Secrets: f.secrets, GitHub: f.github, Memory: custody.NewMemory(), NoteRefresh: f.noteVersion}
}

func (f *fixture) noteVersion(ctx context.Context, userID, version int64) error {
	_, err := f.store.UpdateUser(ctx, userID, func(u *access.Record) {
		u.Link, u.TokenVersion, u.Proof.Token = access.Linked, version, access.TokenState{Version: version, SavedAt: time.Now().UnixMilli()}
	})
	return err
}

func (f *fixture) save(k *custody.Keeper, token github.Token) error {
	return k.Save(f.t.Context(), userID, token, func(version int64) error { return f.noteVersion(f.t.Context(), userID, version) })
}

// grant gets a new token from GitHub.
func (f *fixture) grant() github.Token {
	f.t.Helper()
	verifier := strings.Repeat("v", 43)
	target, query, _ := strings.Cut(f.github.AuthorizeURL([]string{"read:org"}, "state", verifier), "?")
	r, w := httptest.NewRequest(http.MethodPost, target, strings.NewReader(query+"&login=member")), httptest.NewRecorder()
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	f.fake.ServeHTTP(w, r)
	back, err := url.Parse(w.Header().Get("Location"))
	expect.NoError(f.t, err)
	token, err := f.github.Exchange(f.t.Context(), back.Query().Get("code"), verifier)
	expect.NoError(f.t, err)
	return token
}

// signIn saves a new token as if it had been issued age ago.
func (f *fixture) signIn(age time.Duration) github.Token {
	f.t.Helper()
	token := f.grant()
	if token.Issued = token.Issued.Add(-age); !token.Expires.IsZero() {
		token.Expires = token.Expires.Add(-age)
	}
	expect.NoError(f.t, f.save(f.Keeper, token))
	return token
}

func (f *fixture) user() *access.Record {
	f.t.Helper()
	u, err := f.store.User(f.t.Context(), userID)
	expect.NoError(f.t, err)
	return u
}

func (f *fixture) token(k *custody.Keeper) string {
	f.t.Helper()
	held, err := k.Token(f.t.Context(), f.user())
	expect.NoError(f.t, err)
	return held.Access
}
