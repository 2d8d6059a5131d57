package oauth

import (
	"context"
	"encoding/json"
	"net/url"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// Finish ends an authorization when the browser is back from GitHub. The failure
// is why GitHub granted no token, or nil. Finish sends the browser nowhere itself:
// it returns the redirect to the client, which carries a code or the refusal, and
// that refusal. The redirect is "" if the client cannot be told.
func (s *Server) Finish(ctx context.Context, payload string, granted github.Token, failure error) (redirect string, err error) {
	var trip deviceTrip
	if json.Unmarshal([]byte(payload), &trip) == nil && trip.Device != nil {
		return s.finishDevice(ctx, *trip.Device, granted, failure)
	}
	var a authorization
	err = json.Unmarshal([]byte(payload), &a)
	if err != nil || s.Redirects.check(a.RedirectURI) != nil {
		return "", refusal.OAuth("invalid_request", "The redirect_uri is no longer allowed. Start again from your application.")
	}
	if failure != nil {
		return s.errorResponse(a, failure), failure
	}
	code, err := s.issueCode(ctx, a, granted)
	if err != nil {
		return s.errorResponse(a, err), err
	}
	return s.response(a, url.Values{"code": {code}}), nil
}

// issueCode admits the user, and stores a code that is bound to the client, its
// redirect URI (RFC 6749 §4.1.2) and its PKCE challenge (RFC 7636 §4.4).
func (s *Server) issueCode(ctx context.Context, a authorization, granted github.Token) (string, error) {
	res := s.Table.ByURL(a.Resource)
	if res == nil {
		return "", s.invalidTarget()
	}
	user, err := s.Members.Admit(ctx, membership.SignIn{Token: granted, Policy: res.Policy, Flow: "mcp", Client: a.ClientID, Resource: res.URL})
	if err != nil {
		return "", err
	}
	code := token.NewSecret()
	record := store.Code{Hash: store.Hash(code), GrantID: token.NewID(), UserID: user.ID, ClientID: a.ClientID,
		Resource: res.URL, Challenge: a.Challenge, Offline: a.Offline, Expires: s.Store.Now().Add(codeTTL)}
	if !a.ImpliedURI {
		record.RedirectURI = a.RedirectURI
	}
	return code, s.Store.CreateCode(ctx, record)
}
