package doctor

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"

	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// Server is the MCP server to examine.
type Server struct {
	URL *url.URL
	// MustChallenge says that it is known to be meant to demand a sign-in.
	MustChallenge bool
	Transport     http.RoundTripper
}

// walk holds what the steps have learned. A field is zero until its step has found it.
type walk struct {
	Server
	// first is the answer to a request without a token, or firstErr the failure.
	first    *reply
	firstErr error
	// challenged means a 401, and open an MCP server's own answer.
	challenged, open bool
	// hint is the challenge's resource_metadata.
	hint string

	resourceDoc *document
	serverDoc   *document
	// issuer is the string from which a client starts to look for serverDoc.
	issuer string
}

// document has the fields that the steps read, of RFC 9728 and of RFC 8414.
type document struct {
	Resource             string   `json:"resource"`
	AuthorizationServers []string `json:"authorization_servers"`

	Issuer            string   `json:"issuer"`
	Authorization     string   `json:"authorization_endpoint"`
	Token             string   `json:"token_endpoint"`
	Registration      string   `json:"registration_endpoint"`
	JWKS              string   `json:"jwks_uri"`
	ResponseTypes     []string `json:"response_types_supported"`
	ChallengeMethods  []string `json:"code_challenge_methods_supported"`
	MetadataDocuments bool     `json:"client_id_metadata_document_supported"`

	reply *reply
}

func (d *document) address() string { return shown(d.reply.Request.URL) }

// get fetches a document from an address that the server gave.
func (w *walk) get(ctx context.Context, address string) (*reply, error) {
	for range maxRedirects + 1 {
		u, err := w.usable(address)
		if err != nil {
			return nil, err
		}
		req := newRequest(http.MethodGet, u)
		req.Header.Set("Accept", "application/json")
		r, err := send(ctx, w.Transport, req)
		switch {
		case err != nil:
			return nil, errors.New(explain(err).Detail)
		case r.redirect() != nil:
			address = r.redirect().String()
		case r.StatusCode != http.StatusOK:
			return nil, fmt.Errorf("status %d", r.StatusCode)
		case len(r.body) > maxBody:
			return nil, errors.New("larger than 1 MiB")
		default:
			return r, nil
		}
	}
	return nil, errors.New("too many redirects")
}

// usable parses an address that the server gave, and refuses what a careful
// client would not call.
func (w *walk) usable(address string) (*url.URL, error) {
	u, err := url.Parse(address)
	switch {
	case err != nil || !isHTTP(u):
		return nil, errors.New("not an absolute HTTP URL")
	case resource.Origin(u) == resource.Origin(w.URL):
	case isLocal(u) && !isLocal(w.URL):
		return nil, errors.New("a local address, which is not the server's for a remote client")
	case inTheClear(u):
		return nil, errors.New("not HTTPS")
	}
	return u, nil
}
