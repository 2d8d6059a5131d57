package e2e

import (
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"golang.org/x/oauth2"

	"github.com/orglatch/orglatch/e2e/internal/rig"
)

// documentHost serves, at any URL, the document whose extra fields its query gives.
type documentHost struct {
	*httptest.Server
	stack           *rig.Stack
	fetches, status atomic.Int32
}

func startDocumentHost(t *testing.T, config string) *documentHost {
	t.Helper()
	t.Parallel()
	h := &documentHost{stack: rig.Prepare(t, rig.Options{Config: config})}
	h.status.Store(200)
	h.Server = httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h.fetches.Add(1)
		w.Header().Set("Cache-Control", r.URL.Query().Get("cache"))
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(int(h.status.Load()))
		fmt.Fprintf(w, `{"client_id":%q,"client_name":"Documented","redirect_uris":[%q,"https://evil.example/cb"]%s}`, h.URL+r.RequestURI, rig.Redirect,
			strings.ReplaceAll(r.URL.Query().Get("fields"), "LONG", strings.Repeat("x", 9000)))
	}))
	t.Cleanup(h.Close)
	roots := h.stack.WriteFile("roots.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: h.Certificate().Raw})))
	h.stack.Env = append(h.stack.Env, "SSL_CERT_FILE="+roots)
	h.stack.Run()
	return h
}

func (h *documentHost) client(cache, fields string) *rig.Client {
	id := h.URL + "/client.json?" + url.Values{"cache": {cache}, "fields": {fields}}.Encode()
	return &rig.Client{ID: id, Redirect: rig.Redirect, Verifier: oauth2.GenerateVerifier(), Stack: h.stack}
}

func (h *documentHost) consent(c *rig.Client, changes ...string) rig.Reply {
	return h.stack.Browser().Get(c.AuthorizeURL(changes...))
}

func TestADocumentClientSignsInAndIsCached(t *testing.T) {
	h := startDocumentHost(t, rig.Usual)
	s, c := h.stack, h.client("max-age=3600", "")
	s.Get("/.well-known/oauth-authorization-server", "").Expect(200, `"client_id_metadata_document_supported":true`)
	h.consent(c).Expect(200, "Documented", "The name comes from <strong>"+h.Listener.Addr().String())
	tokens := c.Refresh(c.SignIn("member").Refresh).Tokens()
	equal(t, "client", s.Get("/mcp", tokens.Access).Echoed().Header.Get("X-Forwarded-Client"), c.ID)
	equal(t, "fetches", h.fetches.Load(), int32(1))

	h.consent(c, "redirect_uri", "http://127.0.0.1/unlisted").Expect(400, "redirect_uri")
	h.consent(c, "redirect_uri", "https://evil.example/cb").Expect(400, "redirects https://evil.example/cb")
}

func TestADocumentClientIsNeverDowngraded(t *testing.T) {
	h := startDocumentHost(t, rig.Usual)
	h.client("", `,"token_endpoint_auth_method":"private_key_jwt","token_endpoint_auth_methods_supported":["private_key_jwt","none"]`).SignIn("member")
	h.consent(h.client("", `,"token_endpoint_auth_method":"private_key_jwt"`)).Expect(400, "private_key_jwt")
	h.consent(h.client("", `,"token_endpoint_auth_methods_supported":["private_key_jwt"]`)).Expect(400, "private_key_jwt")
}

func TestAnInvalidDocumentOrURLIsRefused(t *testing.T) {
	h := startDocumentHost(t, rig.Usual)
	for fields, reason := range map[string]string{
		`,"client_id":"https://other.example/x"`: "not its own URL", `,"client_name":""`: "client_name", `,"redirect_uris":[]`: "redirect_uris",
		`,"client_secret":"x"`: "client_secret", `,"token_endpoint_auth_method":"client_secret_basic"`: "client_secret",
		`,"x":"LONG"`: "8 KiB", `,`: "JSON",
	} {
		h.consent(h.client("max-age=3600", fields)).Expect(400, "invalid_client", reason)
	}
	h.fetches.Store(0)
	for _, id := range []string{h.URL, h.URL + "/", h.URL + "/a/../b", h.URL + "/a#b", strings.Replace(h.URL, "//", "//user@", 1) + "/a", strings.Replace(h.URL, "https", "http", 1) + "/a"} {
		h.consent(h.client("", ""), "client_id", id).Expect(400, "invalid_client")
	}
	equal(t, "fetches of bad URLs", h.fetches.Load(), int32(0))

	// A redirect is not followed, and the failure is not cached.
	h.status.Store(302)
	h.consent(h.client("max-age=3600", "")).Expect(400, "302")
	equal(t, "fetches", h.fetches.Load(), int32(1))
	h.status.Store(200)
	h.consent(h.client("max-age=3600", "")).Expect(200)
}

func TestTheLastGoodDocumentServesUntilItIsWithdrawn(t *testing.T) {
	h := startDocumentHost(t, rig.Usual)
	c := h.client("no-store", "")
	h.consent(c).Expect(200)
	h.status.Store(403)
	h.stack.Restart()
	tokens := c.SignIn("member")
	for _, withdrawn := range []int32{404, 410} {
		h.status.Store(200)
		h.consent(c).Expect(200)
		h.status.Store(withdrawn)
		h.consent(c).Expect(400, fmt.Sprint(withdrawn))
		h.status.Store(403)
		h.consent(c).Expect(400, "403")
	}
	c.Refresh(tokens.Refresh).Expect(200)
}

func TestHostsThatFailUseUpTheRateLimitQuickly(t *testing.T) {
	h := startDocumentHost(t, rig.Usual+"rate_limit 60 1h")
	h.status.Store(500)
	for _, status := range []int{400, 400, 429} {
		h.consent(h.client("", "")).Expect(status)
	}
}

func TestDocumentsCanBeSwitchedOff(t *testing.T) {
	h := startDocumentHost(t, rig.Usual+"client_metadata_documents off")
	equal(t, "advertised", h.stack.Get("/.well-known/oauth-authorization-server", "").Field("client_id_metadata_document_supported"), "")
	h.consent(h.client("", "")).Expect(400, "client_metadata_documents off")
	equal(t, "fetches", h.fetches.Load(), int32(0))
}
