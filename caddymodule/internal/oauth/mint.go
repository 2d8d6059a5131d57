package oauth

import (
	"context"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

type tokenReply struct {
	AccessToken  string `json:"access_token"`
	TokenType    string `json:"token_type"`
	ExpiresIn    int64  `json:"expires_in"`
	RefreshToken string `json:"refresh_token,omitempty"`
	Scope        string `json:"scope"`
}

// tokenRequest is one call to the token endpoint. Its event gathers what the
// audit log will say.
type tokenRequest struct {
	params
	client store.Client
	event  audit.Event
}

// auditGrant names the grant in the request's audit event.
func (req *tokenRequest) auditGrant(g store.Grant) {
	req.event.UserID, req.event.Grant, req.event.Resource = g.UserID, g.ID, g.Resource
}

// mint checks that the grant's user may still use its resource, and makes an
// access token. The caller stores g, with its new AccessUntil, before it replies.
func (s *Server) mint(ctx context.Context, req *tokenRequest, g *store.Grant, refreshToken string) (*tokenReply, error) {
	res := s.Table.ByURL(g.Resource)
	if res == nil {
		return nil, invalidGrant("The resource of this grant is no longer served. Connect to the current URL.")
	}
	// A token is for the resource of its grant, and no other (RFC 8707 §2.2).
	named, err := s.target(req.params, res)
	if err != nil || named != res {
		return nil, refusal.OAuth("invalid_target", "The resource parameter must be %s, which the user consented to. Leave it out, or sign in again.", res.URL)
	}
	pass, err := s.Members.AuthorizeIssuance(ctx, g.UserID, res.Policy)
	if err != nil {
		return nil, asInvalidGrant(err)
	}
	req.event.Login = pass.Login
	now := s.Store.Now()
	g.Used, g.AccessUntil = now, now.Add(s.AccessTTL)
	signed, err := s.Keyring.Mint(token.Claims{Type: token.Access, Issuer: s.Table.Issuer, Audience: res.URL, UserID: g.UserID,
		Login: pass.Login, Org: pass.Org, Scope: token.Scope, ClientID: g.ClientID, GrantID: g.ID}, now, s.AccessTTL)
	if err != nil {
		return nil, err
	}
	return &tokenReply{AccessToken: signed, TokenType: "Bearer", ExpiresIn: expiresIn(s.AccessTTL), RefreshToken: refreshToken, Scope: grantedScope(g.Offline)}, nil
}

// asInvalidGrant changes only a certain no, since invalid_grant makes a client drop its
// tokens (RFC 6749 §5.2). An unproven membership stays a 403, and an outage a 503.
func asInvalidGrant(err error) error {
	if !refusal.Is(err, refusal.Refused) && !refusal.Is(err, refusal.SignedOut) {
		return err
	}
	invalid := *refusal.From(err)
	invalid.Kind, invalid.Code = refusal.Malformed, "invalid_grant"
	return &invalid
}

// expiryMargin is by how many seconds expires_in understates a token's life. Some clients
// count from when the reply arrives, use a token to its last instant, and answer a 401
// with a new sign-in instead of a refresh.
const expiryMargin = 5

// expiresIn takes no more than half of a short life, and never says 0, which clients
// read as no expiry.
func expiresIn(ttl time.Duration) int64 {
	seconds := int64(ttl / time.Second)
	return max(seconds-expiryMargin, seconds/2, 1)
}

// revokeReused ends a grant whose code or refresh token was used twice: one of
// the two users is a thief, and we cannot tell which (RFC 6749 §4.1.2,
// RFC 9700 §4.14.2).
func (s *Server) revokeReused(ctx context.Context, req *tokenRequest, grantID, what string) error {
	ended, err := s.Members.Revoke(ctx, store.Filter{ID: grantID}, what+"_reuse")
	if err != nil {
		return err
	}
	if len(ended) > 0 {
		reuse := req.event
		reuse.Name, reuse.Reason, reuse.Login = "reuse", what, s.Members.LoginOf(ctx, reuse.UserID)
		s.Audit.Record(ctx, reuse)
	}
	return invalidGrant("This %s was already used, so the tokens that came from it are revoked. Sign in again.", what)
}
