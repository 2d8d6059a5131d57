package doctor

import (
	"context"
	"errors"
	"net/http"
	"net/url"
)

// Server is the MCP server to examine.
type Server struct {
	URL *url.URL
	// MustChallenge says that it is known to be meant to demand a sign-in.
	MustChallenge bool
	Transport     http.RoundTripper
}

// ParseURL reads an MCP server's URL. Its error does not quote it, since a
// pasted URL can hold a credential.
func ParseURL(text string) (*url.URL, error) {
	u, err := url.Parse(text)
	if err != nil || !isHTTP(u) {
		return nil, errors.New("give the whole URL that a client would be given, without user info, such as https://mcp.example.com/mcp")
	}
	u.Fragment, u.RawFragment = "", ""
	return u, nil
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

// Walk follows discovery as a client does, up to the point where it would register.
func (s Server) Walk(ctx context.Context, r *Report) {
	w := &walk{Server: s}
	r.Add("reachable", w.reachable(ctx))
	r.Add("tls", w.certificate())
	r.Add("challenge", needs(w.first, "an answer", func() Finding { return w.challenge(ctx) }))
	r.Add("resource metadata", needs(w.first, "an answer", func() Finding { return w.findResource(ctx) }))
	r.Add("resource", needs(w.resourceDoc, "the resource metadata", w.resourceAgrees))
	r.Add("server metadata", w.findServer(ctx))
	r.Add("issuer", needs(w.serverDoc, "the server metadata", w.issuerAgrees))
	r.Add("endpoints", needs(w.serverDoc, "the server metadata", w.endpoints))
	r.Add("pkce", needs(w.serverDoc, "the server metadata", w.pkce))
	r.Add("registration", needs(w.serverDoc, "the server metadata", w.registration))
	r.Add("jwks", needs(w.serverDoc, "the server metadata", func() Finding { return w.jwks(ctx) }))
	r.Add("cors", needs(w.serverDoc, "the server metadata", func() Finding { return w.cors(ctx) }))
	r.Add("clock", needs(w.first, "an answer", w.clock))
}

func needs[T any](earlier *T, what string, check func() Finding) Finding {
	if earlier == nil {
		return Found(Skipped, "needs %s", what)
	}
	return check()
}
