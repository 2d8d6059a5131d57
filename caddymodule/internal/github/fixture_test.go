package github

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

const (
	base     = "http://github.test"
	callback = "http://127.0.0.1:8080/auth/github/callback"
	verifier = "a-verifier-of-forty-three-characters-or-more"
)

// fixture is a Client of the stand-in. No socket is between them, so it works
// under synctest's clock.
type fixture struct {
	*Client
	t    *testing.T
	fake *fakegithub.Server
	// server is what answers: the stand-in, unless a test puts something in its way.
	server http.Handler
}

func start(t *testing.T, opts fakegithub.Options) *fixture {
	opts.ClientID, opts.ClientSecret, opts.CallbackURL = "app-id", "app-secret", callback
	f := &fixture{t: t, fake: fakegithub.New(opts)}
	f.server = f.fake
	f.Client = New(App{ClientID: "app-id", ClientSecret: "app-secret", URL: base, APIURL: base + "/api/v3", CallbackURL: callback}, Options{Transport: f})
	return f
}

func (f *fixture) RoundTrip(r *http.Request) (*http.Response, error) {
	received := httptest.NewRequestWithContext(r.Context(), r.Method, r.URL.String(), r.Body)
	received.Header = r.Header
	w := httptest.NewRecorder()
	f.server.ServeHTTP(w, received)
	if err := r.Context().Err(); err != nil {
		return nil, err
	}
	return w.Result(), nil
}

// answer makes every call get one reply. The headers are name, value pairs.
func (f *fixture) answer(status int, body string, headers ...string) {
	f.server = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		for i := 0; i < len(headers); i += 2 {
			w.Header().Set(headers[i], headers[i+1])
		}
		w.WriteHeader(status)
		_, _ = w.Write([]byte(body))
	})
}

// code presses a user's button on the sign-in page.
func (f *fixture) code(login string) string {
	f.t.Helper()
	target, query, _ := strings.Cut(f.AuthorizeURL([]string{"read:user", "read:org"}, "state", verifier), "?")
	r, w := httptest.NewRequest(http.MethodPost, target, strings.NewReader(query+"&login="+login)), httptest.NewRecorder()
	r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	f.fake.ServeHTTP(w, r)
	back, err := url.Parse(w.Header().Get("Location"))
	expect.NoError(f.t, err)
	return back.Query().Get("code")
}

func (f *fixture) signIn(login string) Token {
	f.t.Helper()
	token, err := f.Exchange(f.t.Context(), f.code(login), verifier)
	expect.NoError(f.t, err)
	return token
}

// wantOutage checks for an Unavailable refusal that quotes no credential, and
// returns the wait that it asks for.
func (f *fixture) wantOutage(what string, err error, cause string) time.Duration {
	f.t.Helper()
	got, ok := errors.AsType[*refusal.Error](err)
	if !ok || got.Kind != refusal.Unavailable || got.Cause != cause || errors.Is(err, ErrBadToken) {
		f.t.Fatalf("%s: got error %v, want an Unavailable refusal for %s", what, err, cause)
	}
	for _, secret := range append(f.fake.Secrets(), "app-secret") {
		if strings.Contains(err.Error(), secret) {
			f.t.Errorf("%s: the error quotes a credential: %v", what, err)
		}
	}
	return got.RetryAfter
}

// errOf drops a call's result.
func errOf[T any](_ T, err error) error { return err }

func wantErr(t *testing.T, what string, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Errorf("%s: got error %v, want %v", what, got, want)
	}
}
