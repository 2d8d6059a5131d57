package oauth

import (
	"strings"
	"testing"
)

func allowing(t *testing.T, entries ...string) *Redirects {
	t.Helper()
	var r Redirects
	for _, entry := range entries {
		if err := r.Allow(entry); err != nil {
			t.Fatal(err)
		}
	}
	return &r
}

func wantAllowed(t *testing.T, r *Redirects, uris ...string) {
	t.Helper()
	for _, uri := range uris {
		if err := r.check(uri); err != nil {
			t.Errorf("%q was refused: %v", uri, err)
		}
	}
}

func wantRefused(t *testing.T, r *Redirects, reason string, uris ...string) {
	t.Helper()
	for _, uri := range uris {
		if err := r.check(uri); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("%q: got error %v, want %q", uri, err, reason)
		}
	}
}

func TestPlainHTTPRedirectsGoOnlyToLoopback(t *testing.T) {
	r := allowing(t, "https://app.example.com")
	wantAllowed(t, r, "http://127.0.0.1", "http://127.0.0.1:49152/back", "http://localhost:1/back?a=b", "http://LOCALHOST/back", "http://[::1]:8080/back")
	wantRefused(t, r, "must be HTTPS", "http://app.example.com/back", "http://localhost.example.com/", "http://127.0.0.1.example.com/",
		"http://app.localhost/", "http://127.0.0.2/", "http://127.1/", "http://0.0.0.0/", "http://2130706433/", "ftp://127.0.0.1/",
		"editor://localhost/back", "javascript://localhost/%20alert(1)")
}

func TestHTTPSRedirectsNeedAPrefixOfWholeSegments(t *testing.T) {
	wantRefused(t, allowing(t), "redirects https://app.example.com/oauth/back", "https://app.example.com/oauth/back?a=b")
	for _, prefix := range []string{"https://app.example.com/oauth", "https://APP.example.com:443/oauth/"} {
		r := allowing(t, "https://first.example.com", prefix)
		wantAllowed(t, r, "https://app.example.com/oauth", "https://app.example.com/oauth/", "https://app.example.com/oauth/a/b?c=d",
			"https://App.Example.com:443/oauth/back", "https://first.example.com", "https://first.example.com/any")
		wantRefused(t, r, "config line", "https://app.example.com/", "https://app.example.com/oauth2", "https://app.example.com/OAuth/back",
			"https://app.example.com/oauth%2Fback", "https://app.example.com/x?/oauth/", "https://app.example.com:8443/oauth/back",
			"https://sub.app.example.com/oauth/back", "https://first.example.com.other.example/", "https://localhost/oauth/back")
	}
}

func TestRedirectsThatReadTwoWaysAreRefused(t *testing.T) {
	r := allowing(t, "https://app.example.com/oauth/")
	wantRefused(t, r, "fragment", "http://127.0.0.1/back#part", "https://app.example.com/oauth/back#")
	wantRefused(t, r, "user info", "http://user@127.0.0.1/", "http://@localhost/", "http://localhost:80@other.example/", "https://a:b@app.example.com/oauth/")
	wantRefused(t, r, "dot segments", "https://app.example.com/oauth/../x", "https://app.example.com/oauth/%2e%2E/x",
		"https://app.example.com/oauth/..%2Fx", "https://app.example.com/oauth/..;/x")
	wantRefused(t, r, "absolute URI", "", "/back", "//127.0.0.1/back", "http:///back", "http:127.0.0.1", `http://other.example\@127.0.0.1/`,
		`https://app.example.com/oauth/..\x`, " http://127.0.0.1/", "http://127.0.0.1/a b", "http://127.0.0.1/\r\nA: b", "http://127.0.0.1/é")
	wantRefused(t, r, "port", "http://127.0.0.1:65536/")
	wantRefused(t, r, "longer", "http://127.0.0.1/"+strings.Repeat("a", maxRedirectLength))
}

func TestPrefixMustBePlainHTTPS(t *testing.T) {
	for _, entry := range []string{"", "*", "app.example.com", "http://app.example.com/", "https://*.example.com/", "https://app.example.com/*",
		"https://app.example.com/?a=b", "https://app.example.com/#a", "https://user@app.example.com/", "https://"} {
		if err := new(Redirects).Allow(entry); err == nil || !strings.Contains(err.Error(), "HTTPS prefix") {
			t.Errorf("%q: got error %v, want the form of a prefix", entry, err)
		}
	}
}

func TestRegisteredURIMatchesExactlyButForALoopbackPort(t *testing.T) {
	registered := []string{"http://127.0.0.1:7000/back", "http://[::1]/six?a=b", "https://app.example.com/back", "https://localhost:7000/tls"}
	for uri, want := range map[string]bool{
		"http://127.0.0.1:7000/back":        true,
		"http://127.0.0.1:49152/back":       true,
		"http://127.0.0.1/back":             true,
		"http://[::1]:49152/six?a=b":        true,
		"https://app.example.com/back":      true,
		"http://localhost:7000/back":        false,
		"https://127.0.0.1:7000/back":       false,
		"http://127.0.0.1:7000/back/":       false,
		"http://127.0.0.1:7000/Back":        false,
		"http://127.0.0.1:7000/back?a=b":    false,
		"http://127.0.0.1:7000/back#part":   false,
		"http://user@127.0.0.1:7000/back":   false,
		"http://[::1]:49152/six":            false,
		"https://localhost:7001/tls":        false,
		"https://app.example.com:8443/back": false,
		"https://app.example.com/back/more": false,
		"":                                  false,
	} {
		if got := isRegistered(registered, uri); got != want {
			t.Errorf("isRegistered(%q) = %t, want %t", uri, got, want)
		}
	}
}
