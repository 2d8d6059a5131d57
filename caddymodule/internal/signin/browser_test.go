package signin

import (
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"

	"github.com/orglatch/orglatch/internal/expect"
)

// visit sends a request from the browser, which never lets a cookie expire, so that
// the Server's own limits are what is tested. A body makes it a POST.
func (f *fixture) visit(handler http.HandlerFunc, target, body string, header http.Header) *httptest.ResponseRecorder {
	r := httptest.NewRequest(http.MethodGet, target, strings.NewReader(body))
	if body != "" {
		r.Method = http.MethodPost
	}
	maps.Copy(r.Header, header)
	for name, value := range f.cookies {
		r.AddCookie(&http.Cookie{Name: name, Value: value})
	}
	w := httptest.NewRecorder()
	handler(w, r)
	for _, cookie := range w.Result().Cookies() {
		f.cookies[cookie.Name] = cookie.Value
	}
	return w
}

func (f *fixture) get(handler http.HandlerFunc, target string) *httptest.ResponseRecorder {
	return f.visit(handler, target, "", nil)
}

// want checks a reply's status, and that its Location or body holds the text.
func (f *fixture) want(w *httptest.ResponseRecorder, status int, text string) {
	f.t.Helper()
	location, _ := url.QueryUnescape(w.Header().Get("Location"))
	if got := location + w.Body.String(); w.Code != status || !strings.Contains(got, text) {
		f.t.Errorf("got %d %s\nwant %d with %q", w.Code, got, status, text)
	}
}

// toGitHub begins a trip, signs in as member, and returns where GitHub sends the browser.
func (f *fixture) toGitHub(begin http.HandlerFunc) string {
	target, query, _ := strings.Cut(f.get(begin, issuer).Header().Get("Location"), "?")
	stay := &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	resp, err := stay.Post(target, "application/x-www-form-urlencoded", strings.NewReader(query+"&login=member"))
	expect.NoError(f.t, err)
	defer resp.Body.Close()
	return resp.Header.Get("Location")
}

func (f *fixture) signIn(begin http.HandlerFunc) *httptest.ResponseRecorder {
	return f.get(f.Callback, f.toGitHub(begin))
}

// inAnotherBrowser runs act without this browser's cookies.
func (f *fixture) inAnotherBrowser(act func()) {
	own := f.cookies
	f.cookies = map[string]string{}
	act()
	f.cookies = own
}

var fromAnotherSite = http.Header{"Sec-Fetch-Site": {"cross-site"}}
