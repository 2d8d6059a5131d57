package pages

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestOnlyAVerdictOnAUserHasLinks(t *testing.T) {
	const text = "Sign on at https://github.com/orgs/acme/sso?a=b. Then <retry>."
	expect.Equal(t, "a verdict", withLinks(refusal.New(refusal.Unproven, "test", text)),
		[]phrase{{"Sign on at ", "https://github.com/orgs/acme/sso?a=b"}, {Text: ". Then <retry>."}})
	expect.Equal(t, "a bad request", withLinks(refusal.OAuth("invalid_request", text)), []phrase{{Text: text}})
}

func TestARefusalIsAPageForABrowserAndARedirectForAProgram(t *testing.T) {
	const back = "com.example.app:/cb?error=access_denied"
	p := New(&url.URL{Scheme: "https", Host: "mcp.example.com"}, Brand{})
	for dest, status := range map[string]int{"document": 403, "empty": 302, "": 302} {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/", nil)
		r.Header.Set("Sec-Fetch-Dest", dest)
		p.SendBack(w, r, refusal.New(refusal.Refused, "test", "<b>No.</b> See https://github.com/sso?a=b"), back)
		expect.Equal(t, "status for "+dest, w.Code, status)
		expect.Equal(t, "leads back", w.Header().Get("Location") == back || strings.Contains(w.Body.String(), `href="`+back+`"`), true)
		expect.Equal(t, "markup in the reason", strings.Contains(w.Body.String(), "<b>"), false)
		expect.Equal(t, "a short link", strings.Contains(w.Body.String(), ">github.com/sso</a>"), status == 403)
	}
}
