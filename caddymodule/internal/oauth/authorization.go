package oauth

import (
	"cmp"
	"context"
	"net/url"
	"regexp"
	"strings"

	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// An S256 challenge is 32 bytes in base64url (RFC 7636 §4.2).
var challengeSyntax = regexp.MustCompile(`^[A-Za-z0-9_-]{43}$`)

// authorization is a valid authorization request, on its way to a code.
type authorization struct {
	ClientID    string `json:"client_id"`
	RedirectURI string `json:"redirect_uri"`
	// ImpliedURI means that the request had no redirect_uri, so the client's only one applies.
	ImpliedURI bool   `json:"implied_uri,omitempty"`
	State      string `json:"state,omitempty"`
	Challenge  string `json:"challenge"`
	// Resource is "" while the user has yet to choose one.
	Resource string `json:"resource"`
	Offline  bool   `json:"offline,omitempty"`
}

// checkClient finds the client, and starts an authorization with the URI that the
// browser may be sent back to.
func (s *Server) checkClient(ctx context.Context, p params) (store.Client, authorization, error) {
	if err := cmp.Or(p.single("client_id", "redirect_uri"), p.require("client_id")); err != nil {
		return store.Client{}, authorization{}, err
	}
	client, err := s.clientToAuthorize(ctx, p.get("client_id"))
	if err != nil {
		return store.Client{}, authorization{}, err
	}
	a := authorization{ClientID: client.ID, RedirectURI: p.get("redirect_uri")}
	// Only a client with a single URI may leave it out (RFC 6749 §3.1.2.3).
	if a.RedirectURI == "" && len(client.RedirectURIs) == 1 {
		a.RedirectURI, a.ImpliedURI = client.RedirectURIs[0], true
	}
	if a.RedirectURI == "" {
		return client, a, p.require("redirect_uri")
	}
	// The rules are applied again, since they may have narrowed since the registration.
	if err := s.Redirects.check(a.RedirectURI); err != nil {
		return client, a, refusal.OAuth("invalid_request", "The redirect_uri is not allowed: %v", err)
	}
	if !isRegistered(client.RedirectURIs, a.RedirectURI) {
		return client, a, refusal.OAuth("invalid_request", "The redirect_uri is not one that this client registered. Remove the server from your application and add it again.")
	}
	return client, a, nil
}

// readRequest fills in the rest of a. The state comes first, so that an error can
// be sent back with it. Scopes that we lack are dropped, and the token
// reply says so (RFC 6749 §3.3).
func (s *Server) readRequest(p params, a *authorization) error {
	if err := p.single("state"); err != nil {
		return err
	}
	a.State = p.get("state")
	if err := p.single("response_type", "response_mode", "scope", "code_challenge", "code_challenge_method"); err != nil {
		return err
	}
	if err := p.require("response_type"); err != nil {
		return err
	}
	a.Challenge = strings.TrimSuffix(p.get("code_challenge"), "=")
	mode := p.get("response_mode")
	switch {
	case p.get("response_type") != "code": // No implicit grant (RFC 9700 §2.1.2).
		return refusal.OAuth("unsupported_response_type", "The response_type must be code.")
	case mode != "" && mode != "query":
		return refusal.OAuth("invalid_request", "The response_mode must be query.")
	case !challengeSyntax.MatchString(a.Challenge): // Every client must use PKCE (RFC 9700 §2.1.1).
		return refusal.OAuth("invalid_request", "PKCE is required: the code_challenge must be the 43 base64url characters of a SHA-256 hash.")
	case p.get("code_challenge_method") != "S256": // "plain" would put the verifier in a URL (RFC 7636 §7.2).
		return refusal.OAuth("invalid_request", "The code_challenge_method must be S256.")
	case p.get("prompt") == "none":
		return refusal.OAuth("consent_required", "This gateway always asks the user. Send the request without prompt=none.")
	}
	a.Offline = asksOffline(p.get("scope"))
	if len(s.Table.MCP) > 1 && len(s.indicators(p)) == 0 {
		return nil // The consent page asks.
	}
	var only *resource.Resource
	if len(s.Table.MCP) == 1 {
		only = s.Table.MCP[0]
	}
	res, err := s.target(p, only)
	if err != nil {
		return err
	}
	a.Resource = res.URL
	return nil
}

func (s *Server) errorResponse(a authorization, err error) string {
	refused := refusal.From(err)
	return s.response(a, url.Values{"error": {refused.ErrorCode()}, "error_description": {refused.SafeDescription()}})
}

// response returns the redirect to the client. Every one names its issuer, so
// that a client cannot mistake it for another server's (RFC 9207 §2).
func (s *Server) response(a authorization, reply url.Values) string {
	reply.Set("iss", s.Table.Issuer)
	if a.State != "" {
		reply.Set("state", a.State)
	}
	separator := "?"
	if strings.Contains(a.RedirectURI, "?") {
		separator = "&"
	}
	return a.RedirectURI + separator + pages.Query(reply)
}
