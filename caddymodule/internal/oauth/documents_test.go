package oauth

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/throttle"
	"github.com/orglatch/orglatch/internal/expect"
)

const (
	documentURL  = "https://app.example.com/client.json"
	goodDocument = `{"client_id":"` + documentURL + `","client_name":"App","redirect_uris":["` + redirect + `"]`
)

// host answers every fetch in memory, so nothing is dialled.
type host struct{ status, fetches int }

func (h *host) RoundTrip(*http.Request) (*http.Response, error) {
	h.fetches++
	return &http.Response{StatusCode: h.status, Header: http.Header{"Location": {documentURL}}, Body: io.NopCloser(strings.NewReader(goodDocument + "}"))}, nil
}

func (f *fixture) useDocument() *host {
	h := &host{status: http.StatusOK}
	f.Documents, f.clientID = NewFetcher(publicIssuer), documentURL
	f.Documents.client.Transport = h
	return h
}

func TestADocumentMustBeItsOwnAndSayHowItAuthenticates(t *testing.T) {
	for more, want := range map[string]string{
		``: "",
		`,"token_endpoint_auth_method":"private_key_jwt","token_endpoint_auth_methods_supported":["none"]`: "",
		`,"token_endpoint_auth_method":"private_key_jwt"`:                                                  "jwks or jwks_uri",
		`,"client_id":"https://app.example.com/other.json"`:                                                "not its own URL",
		`,"client_name":" "`:    "no client_name",
		`,"client_secret":"x"`:  "client_secret",
		`,"redirect_uris":null`: "redirect_uris",
	} {
		_, err := parseDocument(documentURL, []byte(goodDocument+more+"}"))
		if (err == nil) != (want == "") || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got error %v, want %q", more, err, want)
		}
	}
}

func TestOnlyAnHTTPSURLWithAPathIsFetchedAndNoRedirectIsFollowed(t *testing.T) {
	run(t, func(f *fixture) {
		h := f.useDocument()
		for _, id := range []string{"http://app.example.com/a", "https://app.example.com/", "https://user@app.example.com/a", "https://app.example.com/a/../b"} {
			f.ask("client_id="+id).want(400, "invalid_client")
		}
		h.status = http.StatusFound
		f.ask("").want(400, "only 200 counts")
		expect.Equal(f.t, "fetches", h.fetches, 1)
	})
}

func TestTheLastGoodDocumentServesThroughAnOutageForThirtyDays(t *testing.T) {
	run(t, func(f *fixture) {
		h := f.useDocument()
		f.signIn()
		expect.Equal(f.t, "fetches while it is fresh", h.fetches, 1)
		h.status = http.StatusBadGateway
		time.Sleep(30*24*time.Hour - time.Second)
		f.ask("").want(200, "<strong>app.example.com</strong>")
		time.Sleep(time.Second)
		f.ask("").want(400, "could not be fetched")
	})
}

func TestAWithdrawnDocumentDoesNotComeBackInAnOutage(t *testing.T) {
	run(t, func(f *fixture) {
		h := f.useDocument()
		f.ask("").want(200)
		time.Sleep(usualLife)
		for _, h.status = range []int{http.StatusNotFound, http.StatusBadGateway} {
			f.ask("").want(400, "invalid_client")
		}
	})
}

func TestAnUnreachableDocumentCostsItsAskerExtra(t *testing.T) {
	run(t, func(f *fixture) {
		f.useDocument().status = http.StatusBadGateway
		f.SignIns = throttle.New(unreachablePenalty+1, time.Hour, address)
		f.ask("").want(400)
		f.ask("").want(429)
	})
}
