package e2e

import (
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

// markupName is a client's name that would run, and stretch the page, if it could.
const markupName = `"><img src=x onerror="console.error(1)"></form>WWWWWWWWWWWWWWWWWWWWWWWWWWWWWWWW`

// openAsHostileClient starts a gateway and a browser, and registers a client with
// markupName. The function waits for the browser at that client, and returns what it brought.
func openAsHostileClient(t *testing.T, config string) (*tab, *rig.Client, func() url.Values) {
	s := start(t, config)
	b := openTab(s)
	callback := rig.Serve(t, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(w, `<!doctype html><link rel="icon" href="data:,"><p>The client got it.`)
	})).URL + "/callback"
	metadata, _ := json.Marshal(map[string]any{"client_name": markupName, "redirect_uris": []string{callback}})
	return b, s.RegisterAs(string(metadata)), func() url.Values {
		b.See("The client got it.")
		query, _ := url.ParseQuery(b.Eval("location.search.slice(1)"))
		return query
	}
}

func TestBrowserAsksWhichServer(t *testing.T) {
	b, client, response := openAsHostileClient(t, rig.Usual+"mcp /wiki")
	s := b.s
	b.Open(client.AuthorizeURL("resource", ""))
	b.See(markupName, "Which server is it for?", s.URL+"/mcp", s.URL+"/wiki", "An app on this computer")
	b.look("which-server")
	b.Click("Deny")
	sentBack(t, s, response(), "access_denied")

	b.Open(client.AuthorizeURL("resource", ""))
	b.Click("Allow") // Nothing is chosen yet, so the form stays.
	b.focusOn(s.URL + "/mcp")
	b.Click(s.URL + "/wiki")
	b.Click("Allow")
	b.Click("member")
	access := client.Refresh(client.Redeem(response().Get("code")).Tokens().Refresh).Tokens().Access
	s.Get("/wiki", access).Expect(http.StatusOK)
	s.Get("/mcp", access).Expect(http.StatusUnauthorized)
}

func TestBrowserShowsARefusalBeforeTheClientGetsIt(t *testing.T) {
	b, client, response := openAsHostileClient(t, rig.Usual)
	b.expect(http.StatusForbidden, "/auth/github/callback")
	signIn := func(choice string) {
		b.Do(chromedp.Func(forgetCookies))
		b.Open(client.AuthorizeURL())
		b.See(markupName)
		b.Click("Allow")
		b.Click(choice)
	}
	for login, reason := range map[string]string{"outsider": "not a member of acme", "saml-pending": "single sign-on"} {
		signIn(login)
		b.See("You are not connected", reason)
		equal(t, "a link to the org's sign-on", b.Eval(`!!document.querySelector("[role=alert] a[href*='/orgs/acme/sso']")`) == "true", login == "saml-pending")
		b.look("refusal-" + login)
		b.Click("Back to the application")
		sentBack(t, b.s, response(), "access_denied", reason)
	}
	signIn("Cancel")
	sentBack(t, b.s, response(), "access_denied", "denied at GitHub")
}
