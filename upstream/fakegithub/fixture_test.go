package fakegithub_test

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"golang.org/x/oauth2"

	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

const callback = "http://127.0.0.1:8080/auth/github/callback"

// fixture is a stand-in with a browser and an x/oauth2 client pointed at it.
type fixture struct {
	*fakegithub.Server
	t      *testing.T
	url    string
	client *http.Client
	ctx    context.Context
	app    *oauth2.Config
}

func start(t *testing.T, opts fakegithub.Options) *fixture {
	t.Helper()
	f := startOffline(t, opts)
	server := httptest.NewServer(f.Server)
	t.Cleanup(server.Close)
	f.client.Transport = server.Client().Transport
	f.locate(server.URL)
	return f
}

// startOffline opens no socket, so it works under synctest's clock.
func startOffline(t *testing.T, opts fakegithub.Options) *fixture {
	t.Helper()
	opts.ClientID, opts.ClientSecret = "id", "secret"
	if opts.CallbackURL == "" {
		opts.CallbackURL = callback
	}
	jar, err := cookiejar.New(nil)
	expect.NoError(t, err)
	f := &fixture{Server: fakegithub.New(opts), t: t}
	f.client = &http.Client{Jar: jar, Transport: f, CheckRedirect: func(*http.Request, []*http.Request) error {
		return http.ErrUseLastResponse
	}}
	f.ctx = context.WithValue(t.Context(), oauth2.HTTPClient, f.client)
	f.app = &oauth2.Config{ClientID: "id", ClientSecret: "secret", RedirectURL: opts.CallbackURL, Scopes: []string{"read:user", "read:org"}}
	f.locate("http://github.test")
	return f
}

func (f *fixture) locate(base string) {
	f.url = base
	f.app.Endpoint = oauth2.Endpoint{
		AuthURL:       base + "/login/oauth/authorize",
		TokenURL:      base + "/login/oauth/access_token",
		DeviceAuthURL: base + "/login/device/code",
		AuthStyle:     oauth2.AuthStyleInParams,
	}
}

func (f *fixture) RoundTrip(r *http.Request) (*http.Response, error) {
	received := httptest.NewRequestWithContext(r.Context(), r.Method, r.URL.String(), r.Body)
	received.Header = r.Header
	w := httptest.NewRecorder()
	f.ServeHTTP(w, received)
	return w.Result(), nil
}

type response struct {
	status int
	header http.Header
	body   string
}

// do takes a path or a whole URL, and headers as name, value pairs.
func (f *fixture) do(method, target, body string, headers ...string) response {
	f.t.Helper()
	req, err := http.NewRequestWithContext(f.ctx, method, f.url+strings.TrimPrefix(target, f.url), strings.NewReader(body))
	expect.NoError(f.t, err)
	req.Header.Set("User-Agent", "test")
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	resp, err := f.client.Do(req)
	expect.NoError(f.t, err)
	read, err := io.ReadAll(resp.Body)
	expect.NoError(f.t, errors.Join(err, resp.Body.Close()))
	return response{resp.StatusCode, resp.Header, string(read)}
}

func (f *fixture) get(target string) response {
	f.t.Helper()
	return f.do(http.MethodGet, target, "")
}

func (f *fixture) post(target, form string) response {
	f.t.Helper()
	return f.do(http.MethodPost, target, form, "Content-Type", "application/x-www-form-urlencoded")
}

func (f *fixture) api(path, token string, headers ...string) response {
	f.t.Helper()
	if token != "" {
		headers = append(headers, "Authorization", "Bearer "+token)
	}
	return f.do(http.MethodGet, "/api/v3"+path, "", headers...)
}

// press submits the sign-in page and returns the callback's parameters.
func (f *fixture) press(button string, opts ...oauth2.AuthCodeOption) url.Values {
	f.t.Helper()
	target, query, _ := strings.Cut(f.app.AuthCodeURL("xyz", opts...), "?")
	_, back, _ := strings.Cut(f.post(target, query+"&"+button).header.Get("Location"), "?")
	return parseForm(f.t, back)
}

func (f *fixture) signIn(login string) *oauth2.Token {
	f.t.Helper()
	token, err := f.app.Exchange(f.ctx, f.press("login="+login).Get("code"))
	expect.NoError(f.t, err)
	return token
}

func (f *fixture) refresh(old *oauth2.Token) (*oauth2.Token, error) {
	return f.app.TokenSource(f.ctx, &oauth2.Token{RefreshToken: old.RefreshToken}).Token()
}

func parseForm(t *testing.T, form string) url.Values {
	t.Helper()
	values, err := url.ParseQuery(form)
	expect.NoError(t, err)
	return values
}

func decode[T any](t *testing.T, body string) T {
	t.Helper()
	var v T
	expect.NoError(t, json.Unmarshal([]byte(body), &v))
	return v
}

func (r response) want(t *testing.T, status int, parts ...string) {
	t.Helper()
	if r.status != status {
		t.Errorf("status %d, want %d: %.300s", r.status, status, r.body)
	}
	for _, part := range parts {
		if !strings.Contains(r.body, part) {
			t.Errorf("body lacks %q: %.300s", part, r.body)
		}
	}
}

func wantOAuthError(t *testing.T, err error, code string) {
	t.Helper()
	got, ok := errors.AsType[*oauth2.RetrieveError](err)
	if !ok || got.ErrorCode != code || got.Response.StatusCode != http.StatusOK {
		t.Errorf("got %v, want %s with HTTP 200", err, code)
	}
}
