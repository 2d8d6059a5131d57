package pages

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
)

func TestCookiesAreHiddenFromScriptsAndBoundToTheHost(t *testing.T) {
	for issuer, want := range map[*url.URL][]string{
		secureIssuer:   {"__Host-orglatch_a=b; Path=/; Max-Age=60; HttpOnly; Secure; SameSite=Lax", "__Host-orglatch_a=; Path=/; Max-Age=0; HttpOnly; Secure; SameSite=Lax"},
		loopbackIssuer: {"orglatch_a=b; Path=/; Max-Age=60; HttpOnly; SameSite=Lax", "orglatch_a=; Path=/; Max-Age=0; HttpOnly; SameSite=Lax"},
	} {
		p, w := New(issuer, Brand{}), httptest.NewRecorder()
		p.SetCookie(w, "a", "b", time.Minute)
		p.DeleteCookie(w, "a")
		expect.Equal(t, issuer.String(), w.Header()["Set-Cookie"], want)
		expect.Equal(t, "recognised", IsOurCookie(want[0]), true)
	}
	expect.Equal(t, "another's recognised", IsOurCookie("theirs=orglatch_a"), false)
}

func TestOverHTTPSACookieThatASubdomainCouldSetIsIgnored(t *testing.T) {
	for sent, want := range map[string]string{"orglatch_a=planted": "", "orglatch_a=planted; __Host-orglatch_a=ours": "ours"} {
		r := &http.Request{Header: http.Header{"Cookie": {sent}}}
		expect.Equal(t, sent, New(secureIssuer, Brand{}).Cookie(r, "a"), want)
	}
}

func TestAFormFromAnotherOriginIsRefused(t *testing.T) {
	p := New(secureIssuer, Brand{})
	for _, c := range []struct {
		site, origin string
		accepted     bool
	}{
		{accepted: true},
		{site: "same-origin", origin: "null", accepted: true},
		{origin: "https://mcp.example.com", accepted: true},
		{site: "same-site"},
		{site: "none"},
		{site: "cross-site", origin: "https://mcp.example.com"},
		{origin: "http://mcp.example.com"},
		{origin: "https://mcp.example.com:8443"},
		{origin: "null"},
	} {
		r := httptest.NewRequest(http.MethodPost, secureIssuer.String(), nil)
		r.Header = http.Header{"Sec-Fetch-Site": {c.site}, "Origin": {c.origin}}
		expect.Equal(t, c.site+" "+c.origin, p.CheckSameOrigin(r) == nil, c.accepted)
	}
}
