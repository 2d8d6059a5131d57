package oauth

import (
	"encoding/json"
	"html"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"golang.org/x/oauth2"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
	"github.com/orglatch/orglatch/internal/expect"
)

// reply is an answer of the Server.
type reply struct {
	*httptest.ResponseRecorder
	t *testing.T
}

// want checks the status, and that the body or Location holds each text.
func (r reply) want(status int, texts ...string) reply {
	r.t.Helper()
	location, _ := url.QueryUnescape(r.Header().Get("Location"))
	got := location + r.Body.String()
	if r.Code != status || slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(got, text) }) {
		r.t.Errorf("got %d %s\nwant %d with %q", r.Code, got, status, texts)
	}
	return r
}

// field returns a string from a JSON reply.
func (r reply) field(name string) string {
	r.t.Helper()
	var fields map[string]any
	expect.NoError(r.t, json.Unmarshal(r.Body.Bytes(), &fields))
	value, ok := fields[name].(string)
	if !ok {
		r.t.Fatalf("no %s in %s", name, r.Body)
	}
	return value
}

// call sends a request with the browser's cookie. The headers are name, value pairs.
func (f *fixture) call(handler http.HandlerFunc, method, query, body string, headers ...string) reply {
	r := httptest.NewRequest(method, issuer+"/?"+query, strings.NewReader(body))
	r.Header.Set("Cookie", f.cookie)
	for pair := range slices.Chunk(headers, 2) {
		r.Header.Set(pair[0], pair[1])
	}
	w := httptest.NewRecorder()
	handler(w, r)
	if cookie := w.Header().Get("Set-Cookie"); cookie != "" {
		f.cookie, _, _ = strings.Cut(cookie, ";")
	}
	return reply{w, f.t}
}

// with returns a query whose parameters are replaced by those in changes.
func (f *fixture) with(query, changes string) string {
	values, err := url.ParseQuery(query)
	expect.NoError(f.t, err)
	changed, err := url.ParseQuery(changes)
	expect.NoError(f.t, err)
	maps.Copy(values, changed)
	return values.Encode()
}

func (f *fixture) register(metadata string) reply {
	return f.call(f.Register, http.MethodPost, "", metadata)
}

// ask opens the consent page with a good request, but for changes.
func (f *fixture) ask(changes string) reply {
	good := "response_type=code&state=xyz&code_challenge_method=S256&code_challenge=" + oauth2.S256ChallengeFromVerifier(verifier) +
		"&client_id=" + f.clientID + "&redirect_uri=" + redirect
	return f.call(f.Authorize, http.MethodGet, f.with(good, changes), "")
}

var hiddenInput = regexp.MustCompile(`type="hidden" name="(\w+)" value="([^"]*)"`)

// submit presses Allow on a consent page.
func (f *fixture) submit(page reply, changes string, headers ...string) reply {
	form := url.Values{"decision": {"allow"}}
	for _, input := range hiddenInput.FindAllStringSubmatch(page.Body.String(), -1) {
		form.Set(input[1], html.UnescapeString(input[2]))
	}
	return f.call(f.Authorize, http.MethodPost, "", f.with(form.Encode(), changes), headers...)
}

// code takes the user through consent and GitHub.
func (f *fixture) code(changes string) string {
	f.t.Helper()
	f.submit(f.ask(changes).want(200), "")
	return f.finish()
}

// finish brings the user back from GitHub, and returns the code.
func (f *fixture) finish() string {
	f.t.Helper()
	next, err := f.Finish(f.t.Context(), f.payload, github.Token{}, nil)
	expect.NoError(f.t, err)
	back, err := url.Parse(next)
	expect.NoError(f.t, err)
	return back.Query().Get("code")
}

func (f *fixture) redeem(code, changes string, headers ...string) reply {
	good := "grant_type=authorization_code&code=" + code + "&code_verifier=" + verifier + "&client_id=" + f.clientID + "&redirect_uri=" + redirect
	return f.call(f.Token, http.MethodPost, "", f.with(good, changes), headers...)
}

func (f *fixture) signIn() (accessToken, refreshToken string) {
	f.t.Helper()
	tokens := f.redeem(f.code(""), "")
	return tokens.field("access_token"), tokens.field("refresh_token")
}

func (f *fixture) renew(refreshToken, changes string) reply {
	return f.call(f.Token, http.MethodPost, "", f.with("grant_type=refresh_token&refresh_token="+refreshToken+"&client_id="+f.clientID, changes))
}

func (f *fixture) otherClient() string {
	return f.register(`{"redirect_uris":["` + redirect + `"]}`).field("client_id")
}

func (f *fixture) claims(accessToken string) *token.Claims {
	f.t.Helper()
	c, err := f.Keyring.Verify(accessToken, issuer)
	expect.NoError(f.t, err)
	return c
}

func (f *fixture) isRevoked(accessToken string) bool {
	c := f.claims(accessToken)
	return f.Store.Revoked(c.ID, c.GrantID)
}
