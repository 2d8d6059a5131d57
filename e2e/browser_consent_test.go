package e2e

import (
	"io"
	"net/http"
	"net/url"
	"testing"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

func TestBrowserDeniesAndAllowsAnMCPClient(t *testing.T) {
	s, b := startWeb(t)
	callback := rig.Serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `<!doctype html><link rel="icon" href="data:,"><p>Back at the client.`)
	})).URL + "/callback"
	client := s.RegisterAs(`{"client_name":"Code editor","redirect_uris":["` + callback + `"]}`)
	response := func() url.Values {
		b.See("Back at the client.")
		query, err := url.ParseQuery(b.Eval("location.search.slice(1)"))
		if err != nil {
			t.Fatal(err)
		}
		return query
	}

	b.Open(client.AuthorizeURL())
	b.See("Code editor", s.URL+"/mcp", callback)
	b.look("consent")
	b.Click("Deny")
	sentBack(t, s, response(), "access_denied")
	equal(t, "visits to GitHub", len(b.sent("/login/")), 0)

	b.Open(client.AuthorizeURL())
	b.Click("Allow")
	b.Click("member")
	allowed := response()
	equal(t, "state and iss", []string{allowed.Get("state"), allowed.Get("iss")}, []string{"the-state", s.Issuer})
	s.Get("/api/whoami", client.Redeem(allowed.Get("code")).Tokens().Access).Expect(http.StatusOK, `"login":"member"`)

	b.expect(http.StatusBadRequest, "/oauth/authorize")
	b.Open(client.AuthorizeURL("redirect_uri", callback+"/elsewhere"))
	b.Await(`document.querySelector("[role=alert]")`)
	b.at(client.AuthorizeURL("redirect_uri", callback+"/elsewhere")[len(s.URL):])
	b.look("gateway-error")
}
