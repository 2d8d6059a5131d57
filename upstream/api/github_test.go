package api_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/orglatch/orglatch/upstream/api"
	"github.com/orglatch/orglatch/upstream/fakegithub"
)

func serve(t *testing.T, h http.Handler) string {
	s := httptest.NewServer(h)
	t.Cleanup(s.Close)
	return s.URL
}

// openWith returns an API whose GitHub is h, and its database.
func openWith(t *testing.T, h http.Handler) (*api.Server, string) {
	t.Helper()
	file := filepath.Join(t.TempDir(), "api.db")
	s, err := api.Open(t.Context(), api.Options{Database: file, GitHubAPIURL: api.GitHubAPIURL(serve(t, h))})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s, file
}

func withToken(token string) http.Header {
	header := user("1001", "member")
	header.Set("X-Forwarded-Access-Token", token)
	return header
}

func standIn() (gh *fakegithub.Server, token string) {
	gh = fakegithub.New(fakegithub.Options{})
	return gh, gh.ClassicToken("member", "repo", "read:org")
}

func TestGitHubAPIURLFollowsTheProduct(t *testing.T) {
	for web, want := range map[string]string{
		"":                         "https://api.github.com",
		"https://GitHub.com/":      "https://api.github.com",
		"https://acme.ghe.com":     "https://api.acme.ghe.com",
		"https://git.example.com/": "https://git.example.com/api/v3",
	} {
		if got := api.GitHubAPIURL(web); got != want {
			t.Errorf("%q: got %s, want %s", web, got, want)
		}
	}
	_, err := api.Open(t.Context(), api.Options{Database: filepath.Join(t.TempDir(), "api.db"), GitHubAPIURL: api.GitHubAPIURL("git.example.com")})
	if err == nil || !strings.Contains(err.Error(), "plain URL") {
		t.Errorf("got %v, want a URL without a scheme refused", err)
	}
}

func TestAccountsAndAllTheirRepositoriesAreListed(t *testing.T) {
	gh, token := standIn()
	s, _ := openWith(t, gh)
	var accounts []string
	for _, a := range call[[]map[string]string](t, s, withToken(token), "GET /api/github/accounts", "", 200) {
		accounts = append(accounts, a["type"]+" "+a["login"])
		if a["avatar_url"] == "" {
			t.Errorf("%v has no avatar", a)
		}
	}
	if diff := cmp.Diff([]string{"user member", "org acme"}, accounts); diff != "" {
		t.Errorf("accounts (-want +got):\n%s", diff)
	}

	for account, want := range map[string]int{"acme": 123, "MEMBER": 3, "": 3} {
		if got := call[[]object](t, s, withToken(token), "GET /api/github/repos?account="+account, "", 200); len(got) != want {
			t.Errorf("%q has %d repositories, want %d", account, len(got), want)
		}
	}
	gh.RenameUser("member", "renamed")
	want := object{"full_name": "renamed/scratch", "name": "scratch", "description": "Experiments that are not ready to share", "private": true, "default_branch": "main"}
	if diff := cmp.Diff(want, call[[]object](t, s, withToken(token), "GET /api/github/repos?account=renamed", "", 200)[2]); diff != "" {
		t.Errorf("after a rename (-want +got):\n%s", diff)
	}
	call[object](t, s, withToken(token), "GET /api/github/repos?account=teammate", "", 404)
	if got := call[object](t, s, withToken(token), "GET /api/github/repos?account=acme/site", "", 400); got["field"] != "account" {
		t.Errorf("got %v, want the field account", got)
	}
}

func TestFailedListingIsAnError(t *testing.T) {
	for name, tc := range map[string]struct {
		cause  func(gh *fakegithub.Server, token *string)
		status int
		code   string
	}{
		"no token":        {func(_ *fakegithub.Server, token *string) { *token = "" }, 401, "github_sign_in_required"},
		"revoked token":   {func(gh *fakegithub.Server, token *string) { gh.RevokeToken(*token) }, 401, "github_sign_in_required"},
		"SAML":            {func(gh *fakegithub.Server, _ *string) { gh.SetSAMLPending("acme", "member", true) }, 502, "github_sso_required"},
		"nonsense":        {func(gh *fakegithub.Server, _ *string) { gh.SetOutage(fakegithub.OutageNonsense) }, 502, "github_error"},
		"outage":          {func(gh *fakegithub.Server, _ *string) { gh.SetOutage(fakegithub.OutageUnavailable) }, 503, "github_unavailable"},
		"secondary limit": {func(gh *fakegithub.Server, _ *string) { gh.StartSecondaryLimit(time.Hour) }, 503, "github_unavailable"},
		// The user and the first page of repositories use it up.
		"quota spent midway": {func(gh *fakegithub.Server, _ *string) { gh.SetQuota("member", 2) }, 503, "github_unavailable"},
	} {
		t.Run(name, func(t *testing.T) {
			gh, token := standIn()
			s, _ := openWith(t, gh)
			tc.cause(gh, &token)
			for _, route := range []string{"GET /api/github/repos?account=acme", "GET /api/github/accounts"} {
				if got := call[object](t, s, withToken(token), route, "", tc.status); got["error"] != tc.code {
					t.Errorf("%s: got %v, want %s", route, got, tc.code)
				}
			}
		})
	}
}

func TestTokenGoesOnlyToTheConfiguredGitHub(t *testing.T) {
	elsewhere := serve(t, http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("another server was called") }))
	for _, github := range []http.HandlerFunc{
		http.RedirectHandler(elsewhere, http.StatusMovedPermanently).ServeHTTP,
		func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Link", "<"+elsewhere+`/api/v3/user/repos?page=2>; rel="next"`)
			_, _ = io.WriteString(w, "[]")
		},
	} {
		s, _ := openWith(t, github)
		call[object](t, s, withToken("gho_secret"), "GET /api/github/repos", "", 502)
	}
}
