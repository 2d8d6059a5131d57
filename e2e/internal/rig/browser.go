package rig

import (
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"

	"golang.org/x/net/html"
)

// Browser has cookies and fills in forms, and runs no scripts.
type Browser struct {
	Client *http.Client
	stack  *Stack
}

// Browser returns a browser that has never been used.
func (s *Stack) Browser() *Browser {
	client := *Plain
	client.Jar, _ = cookiejar.New(nil)
	return &Browser{&client, s}
}

// Do sends one request, to a URL or to a path of the gateway.
func (b *Browser) Do(method, target, body string, headers ...string) Reply {
	b.stack.T.Helper()
	if strings.HasPrefix(target, "/") {
		target = b.stack.URL + target
	}
	reply := Send(b.stack.T, b.Client, Request(b.stack.T, method, target, body, headers...))
	if to, err := url.Parse(reply.Header.Get("Location")); err == nil {
		b.stack.Remember(to.Query().Get("code"))
	}
	return reply
}

// Get opens one page, without following a redirect.
func (b *Browser) Get(target string) Reply {
	b.stack.T.Helper()
	return b.Do(http.MethodGet, target, "")
}

// Submit presses a button of the page's form that has it.
func (b *Browser) Submit(page Reply, name, value string, headers ...string) Reply {
	b.stack.T.Helper()
	action, fields := page.Form(name)
	fields.Set(name, value)
	return b.Do(http.MethodPost, action, fields.Encode(), append([]string{"Content-Type", "application/x-www-form-urlencoded"}, headers...)...)
}

// Form returns the action and inputs of the first form with a button of that name.
func (r Reply) Form(button string) (action string, fields url.Values) {
	r.t.Helper()
	page, _ := html.Parse(strings.NewReader(r.Body))
	for form := range page.Descendants() {
		if form.Type != html.ElementNode || form.Data != "form" {
			continue
		}
		found, fields := false, url.Values{}
		for n := range form.Descendants() {
			found = found || n.Data == "button" && attribute(n, "name") == button
			if n.Data == "input" {
				fields.Add(attribute(n, "name"), attribute(n, "value"))
			}
		}
		if to, err := r.URL.Parse(attribute(form, "action")); found && err == nil {
			return to.String(), fields
		}
	}
	r.t.Fatalf("%s has no form with a %s button (status %d %s): %s", r.URL.Path, button, r.Status, r.Header.Get("Location"), r.Body[max(len(r.Body)-700, 0):])
	return "", nil
}

func attribute(n *html.Node, name string) string {
	for _, a := range n.Attr {
		if a.Key == name {
			return a.Val
		}
	}
	return ""
}

// AtGitHub follows a redirect to GitHub, signs in there, and returns the callback
// URL without visiting it. An empty login cancels.
func (b *Browser) AtGitHub(redirect Reply, login string) string {
	b.stack.T.Helper()
	page := b.Get(redirect.Location().String() + "&prompt=select_account")
	if login == "" {
		return b.Submit(page, "cancel", "1").Location().String()
	}
	return b.Submit(page, "login", login).Location().String()
}

// Authorize consents to an authorization request, signs in as login, and returns
// where the gateway then sends the browser.
func (b *Browser) Authorize(request, login string) *url.URL {
	b.stack.T.Helper()
	return b.Get(b.AtGitHub(b.Submit(b.Get(request), "decision", "allow"), login)).Location()
}

// WebSignIn goes through the web flow, and returns the query that it ends with at /.
func (b *Browser) WebSignIn(login string) url.Values {
	b.stack.T.Helper()
	return b.Get(b.AtGitHub(b.Get("/auth/github/authorize"), login)).Location().Query()
}

// Exchange trades the web flow's one-time code.
func (b *Browser) Exchange(code string) Reply {
	b.stack.T.Helper()
	reply := b.Do(http.MethodPost, "/api/auth/session/exchange", `{"code":"`+code+`"}`, "Content-Type", "application/json")
	b.stack.Remember(reply.Field("session_token"))
	return reply
}

// Session signs in on the web with a new browser, and returns the session's bearer.
func (s *Stack) Session(login string) string {
	s.T.Helper()
	b := s.Browser()
	return b.Exchange(b.WebSignIn(login).Get("code")).Expect(http.StatusOK).Field("session_token")
}
