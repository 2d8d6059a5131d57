package pages

import (
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/internal/expect"
	"github.com/orglatch/orglatch/internal/recipes"
)

var (
	secureIssuer   = &url.URL{Scheme: "https", Host: "mcp.example.com"}
	loopbackIssuer = &url.URL{Scheme: "http", Host: "127.0.0.1:8080"}
)

// everyPage shows each page, with text wherever an outsider can choose it.
func everyPage(p *Pages, text string) map[string]*httptest.ResponseRecorder {
	shown := map[string]*httptest.ResponseRecorder{}
	page := func(name string) http.ResponseWriter {
		shown[name] = httptest.NewRecorder()
		return shown[name]
	}
	p.Consent(page("consent"), Consent{ClientName: text, ClientHost: text, RedirectURI: text, RedirectHost: text, Request: text})
	p.Account(page("account"), Account{Login: text, AvatarURL: text, Connections: []Connection{{GrantID: text, Name: text, Resource: text}}})
	p.AccountError(page("account error"), text)
	named := recipes.Server{Name: text, URL: text}
	p.Connect(page("connect"), Server{Server: named, Recipes: recipes.All(named)})
	p.Error(page("error"), refusal.OAuth("invalid_request", "%s", text))
	return shown
}

func TestOutsidersTextStaysText(t *testing.T) {
	for name, w := range everyPage(New(secureIssuer, Brand{}), `"><marquee>`) {
		page := w.Body.String()
		if strings.Contains(page, "<marquee") || !strings.Contains(page, "&#34;&gt;&lt;marquee&gt;") {
			t.Errorf("%s: %s", name, page)
		}
	}
}

func TestNoPageCanBeFramedCachedOrRunAScriptButOurs(t *testing.T) {
	inlineScript := regexp.MustCompile(`(?s)<script>(.*)</script>`)
	inlineStyle := regexp.MustCompile(`(?s)<style>(.*)</style>`)
	for name, w := range everyPage(New(secureIssuer, Brand{}), "text") {
		sum := sha256.Sum256(inlineStyle.FindSubmatch(w.Body.Bytes())[1])
		var scripts string
		if name == "connect" || name == "account" {
			scripts = "; script-src " + hashSource(inlineScript.FindStringSubmatch(w.Body.String())[1])
		}
		expect.Equal(t, name, w.Header(), http.Header{
			"Content-Type": {"text/html; charset=utf-8"}, "Cache-Control": {"no-store"}, "Referrer-Policy": {"same-origin"},
			"X-Frame-Options": {"DENY"}, "X-Content-Type-Options": {"nosniff"},
			"Content-Security-Policy": {"default-src 'none'; base-uri 'none'; frame-ancestors 'none'; img-src 'self' data: https:; style-src 'sha256-" +
				base64.StdEncoding.EncodeToString(sum[:]) + "'" + scripts},
		})
	}
}

func TestTheConsentPageSaysWhatCannotBeTrusted(t *testing.T) {
	for text, c := range map[string]struct{ with, without Consent }{
		"nobody has verified it":           {without: Consent{ClientHost: "app.example.com"}},
		"An app on this computer":          {with: Consent{Local: true}},
		"Reading and writing your reposit": {with: Consent{GitHubScopes: []string{"repo"}}},
	} {
		says := func(c Consent) bool {
			w := httptest.NewRecorder()
			New(secureIssuer, Brand{}).Consent(w, c)
			return strings.Contains(w.Body.String(), text)
		}
		expect.Equal(t, text, []bool{says(c.with), says(c.without)}, []bool{true, false})
	}
}

func TestAnUnforeseenErrorIsShownAsAnOutageWithoutItsDetail(t *testing.T) {
	w := httptest.NewRecorder()
	New(secureIssuer, Brand{}).Error(w, errors.New("internal detail"))
	expect.Equal(t, "status", w.Code, http.StatusServiceUnavailable)
	expect.Equal(t, "Retry-After", w.Header().Get("Retry-After"), "5")
	expect.Equal(t, "detail shown", strings.Contains(w.Body.String(), "internal detail"), false)
}

func TestARedirectNeverPostsAFormAgainOrLeaksItsReferrer(t *testing.T) {
	for method, status := range map[string]int{http.MethodGet: http.StatusFound, http.MethodPost: http.StatusSeeOther} {
		w := httptest.NewRecorder()
		Redirect(w, httptest.NewRequest(method, "/", nil), "/next")
		expect.Equal(t, method, w.Code, status)
		expect.Equal(t, method, w.Header(), http.Header{"Location": {"/next"}, "Cache-Control": {"no-store"}, "Referrer-Policy": {"no-referrer"}})
	}
}

func TestAtIssuerComparesHostNamesWithoutPorts(t *testing.T) {
	p := New(secureIssuer, Brand{})
	for _, c := range []struct {
		host, forwarded string
		want            bool
	}{
		{host: "MCP.example.com:8443", want: true},
		{host: "gateway", forwarded: "mcp.example.com , proxy", want: true},
		{host: "gateway", forwarded: "proxy, mcp.example.com"},
		{host: "alias.example.com"},
	} {
		r := &http.Request{Host: c.host, Header: http.Header{"X-Forwarded-Host": {c.forwarded}}}
		expect.Equal(t, c.host+" "+c.forwarded, p.AtIssuer(r), c.want)
	}
}
