package oauth

import (
	"context"
	"net/http"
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
	RefreshToken string `json:"refresh_token"`
	Scope        string `json:"scope"`
}

// tokenRequest is one call to the token endpoint. Its event gathers what the
// audit log will say.
type tokenRequest struct {
	params
	client store.Client
	event  audit.Event
}

// Token serves the token endpoint.
func (s *Server) Token(w http.ResponseWriter, r *http.Request) {
	var req tokenRequest
	reply, err := s.token(w, r, &req)
	if err != nil {
		s.refuse(w, r, req.event, err)
		return
	}
	s.Audit.Record(r.Context(), req.event)
	w.Header().Set("Pragma", "no-cache") // RFC 6749 §5.1
	refusal.WriteJSON(w, http.StatusOK, reply)
}

func (s *Server) token(w http.ResponseWriter, r *http.Request, req *tokenRequest) (reply *tokenReply, err error) {
	if req.params, err = readForm(w, r); err != nil {
		return nil, err
	}
	if err := req.single("grant_type", "code", "code_verifier", "redirect_uri", "refresh_token", "scope"); err != nil {
		return nil, err
	}
	var grant func(context.Context, *tokenRequest) (*tokenReply, error)
	switch req.get("grant_type") {
	case "authorization_code":
		grant, err = s.redeemCode, req.require("code", "code_verifier")
	case "refresh_token":
		grant, err = s.refresh, req.require("refresh_token")
	case "":
		err = req.require("grant_type")
	default:
		err = refusal.OAuth("unsupported_grant_type", "The grant_type must be authorization_code or refresh_token. For a machine, ask the operator for an automation key.")
	}
	if err != nil {
		return nil, err
	}
	// The client comes first, so that a failed authentication spends nothing.
	credentials, err := readCredentials(r, req.params)
	if err != nil {
		return nil, err
	}
	if req.client, err = s.authenticate(r.Context(), credentials); err != nil {
		return nil, err
	}
	req.event.Client = req.client.ID
	return grant(r.Context(), req)
}

// mint checks that the grant's user may still use its resource, and makes an
// access token. The caller stores g, with its new AccessUntil, before it replies.
func (s *Server) mint(ctx context.Context, req *tokenRequest, g *store.Grant, refreshToken string) (*tokenReply, error) {
	res := s.Table.ByURL(g.Resource)
	if res == nil {
		return nil, invalidGrant("The resource of this grant is no longer served. Connect to the current URL.")
	}
	if named, err := s.target(req.params, res); err != nil || named != res {
		return nil, refusal.OAuth("invalid_target", "The resource parameter must be %s, which the user consented to. Leave it out, or sign in again.", res.URL)
	}
	pass, err := s.Access.AuthorizeIssuance(ctx, g.UserID, res.Policy)
	// An unproven membership stays a 403, so that the client keeps its tokens.
	if refusal.Is(err, refusal.Refused) || refusal.Is(err, refusal.SignedOut) {
		dead := *refusal.From(err)
		dead.Kind, dead.Code = refusal.Malformed, "invalid_grant"
		return nil, &dead
	}
	if err != nil {
		return nil, err
	}
	req.event.Login = pass.Login
	now := time.Now()
	g.Used, g.AccessUntil = now, now.Add(s.AccessTTL)
	signed, err := s.Keyring.Mint(token.Claims{Type: token.Access, Issuer: s.Table.Issuer, Audience: res.URL, UserID: g.UserID,
		Login: pass.Login, Org: pass.Org, Scope: token.Scope, ClientID: g.ClientID, GrantID: g.ID}, now, s.AccessTTL)
	return &tokenReply{signed, "Bearer", int64(s.AccessTTL / time.Second), refreshToken, token.Scope}, err
}

func (req *tokenRequest) concerns(g store.Grant) {
	req.event.UserID, req.event.Grant, req.event.Resource = g.UserID, g.ID, g.Resource
}

// revokeReused ends a grant whose code or refresh token was used twice: one of
// the two users is a thief, and we cannot tell which (RFC 9700 §4.14.2).
func (s *Server) revokeReused(ctx context.Context, req *tokenRequest, what string) error {
	ended, err := s.Access.Revoke(ctx, store.Filter{ID: req.event.Grant}, what+"_reuse")
	if err != nil {
		return err
	}
	if len(ended) > 0 {
		reuse := req.event
		reuse.Name, reuse.Reason, reuse.Login = "reuse", what, s.Access.LoginOf(ctx, reuse.UserID)
		s.Audit.Record(ctx, reuse)
	}
	return invalidGrant("This %s was already used, so the tokens that came from it are revoked. Sign in again.", what)
}

func invalidGrant(format string, args ...any) error {
	return refusal.OAuth("invalid_grant", format, args...)
}
