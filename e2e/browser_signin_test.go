package e2e

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/storage"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

const (
	exchangeRoute = "/api/auth/session/exchange"
	statusRoute   = "/api/auth/github"
	signOutRoute  = "/api/auth/github/sign-out"
)

func TestBrowserSignsInAndOut(t *testing.T) {
	s, b := startWeb(t)
	b.Open(s.URL)
	b.seeSignIn()
	equal(t, "the page's controls", b.Eval(`document.querySelectorAll("a, button, input, textarea").length`), "1")
	b.look("sign-in")

	release := b.hold(exchangeRoute)
	b.Type(kb.Tab + kb.Enter)
	b.Click("member")
	b.at("/") // The code is gone from the address even before it is redeemed.
	b.Await(`document.querySelector("main[role=status] .spinner")?.checkVisibility()`)
	b.look("start")
	release()

	b.seeShell("member")
	b.See("Alpha", "All projects", "No projects yet. Create one to get started.", "Create blank project", "Create from GitHub")
	b.Await(`document.querySelector(".avatar img").naturalWidth > 0`)
	b.look("gallery-empty")
	equal(t, "the stored login", b.Eval(`sessionStorage.getItem("agentweaver.sessionLogin")`), "member")
	token := b.token()
	for _, r := range b.sent("/api/") {
		if r.URL.Path != exchangeRoute {
			equal(t, "the bearer of "+r.URL.Path, r.Header.Get("Authorization"), rig.Bearer(token))
		}
	}
	for _, r := range b.sent("/") {
		if strings.Contains(r.Referer(), "code=") {
			t.Errorf("the code went to %s in a Referer", r.URL)
		}
	}
	// Without this, the search for secrets could be of an empty record.
	contains(t, "what the browser received", b.received.String(), token, "auth=success")

	b.Do(chromedp.Reload())
	b.seeShell("member")
	b.Click("Account: member")
	b.See("Sign out")
	b.look("account-menu")
	b.Type(kb.Escape)
	b.SeeNo("Sign out")
	b.focusOn("Account: member")

	end := b.outage(signOutRoute)
	b.Type(kb.Enter + kb.Tab + kb.Enter)
	b.See("You are still signed in. The store is down.")
	end()
	b.Click("Sign out")
	b.seeSignIn()
	b.at("/")
	s.Get("/api/projects", token).Expect(http.StatusUnauthorized)
}

func TestBrowserShowsWhyASignInFailed(t *testing.T) {
	s, b := startWeb(t)
	b.Open(s.URL)
	b.Click("Sign in with GitHub")
	b.Click("Cancel")
	b.seeSignIn("denied at GitHub")
	b.at("/")
	b.Await(`((r, g, b) => r > 2 * g && r > 2 * b)(...getComputedStyle(document.querySelector("button + [role=alert]")).color.match(/\d+/g))`)

	for code, reason := range map[string]string{"": "missing the code parameter", "wrong": "exchange with GitHub failed"} {
		b.Click("Sign in with GitHub")
		b.See("Choose an account")
		b.Open(s.URL + "/auth/github/callback?code=" + code + "&state=" + b.Eval(`new URLSearchParams(location.search).get("state")`))
		b.seeSignIn(reason)
	}

	for login, reason := range map[string]string{"outsider": "not a member of acme", "saml-pending": "single sign-on"} {
		b.Click("Sign in with GitHub")
		b.Click(login)
		b.seeSignIn(reason)
		b.look("sign-in-" + login)
		b.Do(chromedp.Func(forgetCookies)) // GitHub would sign the same account in again.
	}

	b.Open(s.URL + "/auth/github/callback?code=1&state=web.stale")
	b.seeSignIn("expired")

	b.expect(http.StatusBadRequest, exchangeRoute)
	b.Open(s.URL + "/?auth=success&code=spent")
	b.seeSignIn("This sign-in has expired")
	b.at("/")

	const markup = `<img src=x onerror="alert(1)"><b>bold</b>`
	b.Open(s.URL + "/?auth=error&reason=" + url.QueryEscape(markup))
	b.seeSignIn(markup)
}

func forgetCookies(ctx context.Context, _ *chromedp.Target) error {
	_, err := chromedp.Call(ctx, storage.ClearCookies, storage.ClearCookiesParams{})
	return err
}

func TestBrowserDropsASessionThatIsNotGood(t *testing.T) {
	s, b := startWeb(t)
	b.signIn("member")
	token := b.token()
	reloadWith := func(token, login string) {
		b.Eval(fmt.Sprintf(`Object.assign(sessionStorage, {"agentweaver.sessionToken": %q, "agentweaver.sessionLogin": %q})`, token, login))
		b.Do(chromedp.Reload())
	}

	reloadWith(token, "teammate")
	b.seeSignIn()

	b.expect(http.StatusUnauthorized, statusRoute)
	reloadWith("refused", "member")
	b.seeSignIn()

	// Signed out elsewhere while a page is open. Signing in again leads back to it.
	reloadWith(token, "member")
	b.seeShell("member")
	path := b.createBlank("Left open")
	b.Click("Rename")
	s.Post(signOutRoute, token, "").Expect(http.StatusNoContent)
	b.expect(http.StatusUnauthorized, "/api"+path, "/api/projects")
	b.Click("Save")
	b.seeSignIn("Your session has ended")
	b.Click("Sign in with GitHub") // GitHub knows this browser, and asks nothing.
	b.seeShell("member")
	b.at(path)

	// An MCP token outlives a sign-out, so it can show the status signed_out.
	_, tokens := s.SignIn("member")
	s.Post(signOutRoute, tokens.Access, "").Expect(http.StatusNoContent)
	s.Get(statusRoute, tokens.Access).Expect(http.StatusOK, "signed_out")
	reloadWith(tokens.Access, "member")
	b.seeSignIn()
}

func TestBrowserKeepsItsSessionThroughAnOutage(t *testing.T) {
	s, b := startWeb(t)
	end := b.outage(exchangeRoute)
	b.Open(s.URL)
	b.Click("Sign in with GitHub")
	b.Click("member")
	b.See("Agentweaver is unavailable", "The store is down.")
	b.look("unavailable")
	end()
	b.Click("Try again")
	b.seeShell("member")
	token := b.token()

	for text, fail := range map[string]func(string) func(){"The store is down.": b.outage, "cannot be reached": b.disconnect} {
		end = fail(statusRoute)
		b.Do(chromedp.Reload())
		b.See("Agentweaver is unavailable", text)
		end()
		b.Click("Try again")
		b.seeShell("member")
	}

	end = b.outage("/api/projects")
	endHealth := b.outage("/api/health")
	b.Do(chromedp.Reload())
	b.See("Your projects could not be loaded", "API offline")
	b.look("gallery-failed")
	end()
	endHealth()
	release := b.hold("/api/projects")
	b.Click("Try again")
	b.See("Loading projects…")
	release()
	b.Eval(`dispatchEvent(new Event("online"))`)
	b.See("No projects yet.", "API online")
	equal(t, "the bearer", b.token(), token)
}
