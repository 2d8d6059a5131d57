package e2e

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/cdproto/storage"
	"github.com/chromedp/chromedp"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

// A tab is Chromium in front of one stack. Its test fails on any console error or
// uncaught exception, and if a GitHub token or the client secret ever reaches it.
type tab struct {
	*rig.Chromium
	*wire
	s *rig.Stack

	consoleMu sync.Mutex // guards the two lists
	errors    []string
	provoked  []provocation
}

// A provocation is a failed request that a step causes on purpose.
type provocation struct{ path, text string }

// startWeb starts Agentweaver behind the gateway, and a browser, for a parallel test.
func startWeb(t *testing.T) (*rig.Stack, *tab) {
	t.Helper()
	t.Parallel()
	s := rig.Start(t, rig.Options{Config: rig.AgentweaverConfig + `
		brand {
			title Agentweaver
			logo /assets/logo.svg
			tagline "Build workflows from specialized agents"
		}`, Upstream: rig.Agentweaver})
	return s, openTab(s)
}

// openTab starts a browser that has never been used.
func openTab(s *rig.Stack) *tab {
	s.T.Helper()
	b := &tab{s: s, wire: &wire{detours: map[string]http.HandlerFunc{}}}
	b.Chromium = rig.StartChromium(s.T, rig.Serve(s.T, b.wire).URL, b.listen)
	s.T.Cleanup(b.checkConsole)
	s.T.Cleanup(b.checkSecrets)
	return b
}

func (b *tab) listen(event any) {
	b.consoleMu.Lock()
	defer b.consoleMu.Unlock()
	switch e := event.(type) {
	case *runtime.EventExceptionThrown:
		b.errors = append(b.errors, (&chromedp.ExceptionError{ExceptionDetails: e.ExceptionDetails}).Error())
	case *runtime.EventConsoleAPICalled:
		if e.Type == "error" || e.Type == "assert" {
			text := "console." + string(e.Type)
			for _, argument := range e.Args {
				text += " " + string(argument.Value) + argument.Description
			}
			b.errors = append(b.errors, text)
		}
	case *log.EventEntryAdded:
		from, err := url.Parse(e.Entry.URL)
		provoked := err == nil && e.Entry.Source == "network" && slices.ContainsFunc(b.provoked, func(p provocation) bool {
			return p.path == from.Path && strings.Contains(e.Entry.Text, p.text)
		})
		if e.Entry.Level == "error" && !provoked {
			b.errors = append(b.errors, e.Entry.Text+" "+e.Entry.URL)
		}
	}
}

// expect excuses the line that Chromium itself logs when a path gives that status.
func (b *tab) expect(status int, paths ...string) {
	for _, path := range paths {
		b.excuse(provocation{path, fmt.Sprintf("status of %d", status)})
	}
}

func (b *tab) excuse(p provocation) {
	b.consoleMu.Lock()
	defer b.consoleMu.Unlock()
	b.provoked = append(b.provoked, p)
}

// outage makes a path answer as the gateway does when its store is down.
func (b *tab) outage(path string) (end func()) {
	b.expect(http.StatusServiceUnavailable, path)
	return b.detour(path, func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusServiceUnavailable)
		_, _ = io.WriteString(w, `{"error":"temporarily_unavailable","error_description":"The store is down."}`)
	})
}

// disconnect makes a path give no answer at all.
func (b *tab) disconnect(path string) (end func()) {
	b.excuse(provocation{path, "net::ERR_"})
	return b.detour(path, func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
}

func (b *tab) checkConsole() {
	b.consoleMu.Lock()
	defer b.consoleMu.Unlock()
	for _, text := range b.errors {
		b.s.T.Errorf("the browser's console has an error: %s", text)
	}
}

func (b *tab) checkSecrets() {
	cookies, err := chromedp.Call(b.Context, storage.GetCookies, storage.GetCookiesParams{})
	if err != nil {
		b.s.T.Errorf("reading the cookies: %v", err)
	}
	held := b.received.String() + b.Eval(`location.protocol === "http:" && JSON.stringify([sessionStorage, localStorage])`)
	for _, cookie := range cookies.Cookies {
		held += cookie.Value
	}
	// GitHub's one-time codes, which have no such prefix, do travel through the browser.
	tokens := slices.DeleteFunc(b.s.GitHub.Secrets(), func(secret string) bool { return !strings.HasPrefix(secret, "gh") })
	for _, secret := range append(tokens, rig.ClientSecret) {
		if i := strings.Index(held, secret); i >= 0 {
			b.s.T.Errorf("a secret reached the browser: …%s", held[max(i-300, 0):i+len(secret)])
		}
	}
}

// signIn goes from the front page to login's gallery, in a browser that is new to GitHub.
func (b *tab) signIn(login string) {
	b.s.T.Helper()
	b.Open(b.s.URL)
	b.Click("Sign in with GitHub")
	b.Click(login)
	b.seeShell(login)
}

// seeShell waits until the app has loaded for login.
func (b *tab) seeShell(login string) {
	b.s.T.Helper()
	b.Await(rig.Control("Account: " + login))
	b.See("API online")
	b.SeeNo("Loading")
	b.s.Remember(b.token())
}

// token returns the stored bearer, or "".
func (b *tab) token() string {
	b.s.T.Helper()
	return b.Eval(`sessionStorage.getItem("agentweaver.sessionToken") ?? ""`)
}

// seeSignIn waits for the sign-in page, with those texts and with no session left.
func (b *tab) seeSignIn(texts ...string) {
	b.s.T.Helper()
	b.See(append(texts, "Agentweaver", "Build workflows from specialized agents", "Sign in with GitHub")...)
	b.Await(`!sessionStorage.getItem("agentweaver.sessionToken") && !sessionStorage.getItem("agentweaver.sessionLogin")`)
}

// at waits until the address is exactly that path of the gateway.
func (b *tab) at(path string) {
	b.s.T.Helper()
	b.Await(fmt.Sprintf("location.href === %q", b.s.URL+path))
}

// focusOn waits until the keyboard is at the control with that name.
func (b *tab) focusOn(name string) {
	b.s.T.Helper()
	b.Await("document.activeElement === " + rig.Control(name))
}
