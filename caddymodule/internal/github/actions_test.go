package github

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestActionsIssuerFollowsFromTheWebAddress(t *testing.T) {
	for host, want := range map[string]string{
		"github.com":      "https://token.actions.githubusercontent.com",
		"acme.ghe.com":    "https://token.actions.acme.ghe.com",
		"git.example.com": "https://git.example.com/_services/token",
	} {
		expect.Equal(t, host, ActionsIssuer(&url.URL{Scheme: "https", Host: host}), want)
	}
}

func TestActionsDiscoveryOfAnEnterprisesIssuer(t *testing.T) {
	for _, c := range []struct {
		name, servedAt, issuer, keys string
		good                         bool
	}{
		{"its own document", "/acme", "/acme", "/jwks", true},
		{"its host's document", "", "", "/jwks", true},
		{"another issuer's", "/acme", "/other", "/jwks", false},
		{"keys on another host", "/acme", "/acme", ".invalid/jwks", false},
		{"no document", "/other", "/acme", "/jwks", false},
	} {
		mux := http.NewServeMux()
		server := httptest.NewServer(mux)
		mux.HandleFunc(c.servedAt+discoveryPath, func(w http.ResponseWriter, _ *http.Request) {
			fmt.Fprintf(w, `{"issuer":%q,"jwks_uri":%q}`, server.URL+c.issuer, server.URL+c.keys)
		})
		found, err := New(App{}, Options{}).ActionsKeysURL(t.Context(), server.URL+"/acme")
		expect.Equal(t, c.name, []bool{err == nil, found == server.URL+c.keys}, []bool{c.good, c.good})
		server.Close()
	}
}
