package oauth

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// Revoke serves token revocation (RFC 7009). A refresh token takes its whole
// grant with it; an access token goes alone.
func (s *Server) Revoke(w http.ResponseWriter, r *http.Request) {
	if err := s.revoke(w, r); err != nil {
		s.refuse(w, r, audit.Event{}, s.charge(r.Context(), err))
		return
	}
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(http.StatusOK)
}

func (s *Server) revoke(w http.ResponseWriter, r *http.Request) error {
	p, err := readForm(w, r)
	if err != nil {
		return err
	}
	if err := cmp.Or(p.single("token"), p.require("token")); err != nil {
		return err
	}
	c, err := readCredentials(r, p)
	if err != nil {
		return err
	}
	ctx := r.Context()
	// The token's own shape says what it is, so token_type_hint is not needed.
	claims, err := s.Keyring.Verify(p.get("token"), s.Table.Issuer)
	if err == nil && claims.Type == token.Access {
		return s.revokeAccessToken(ctx, c, claims)
	}
	if err != nil && !errors.Is(err, token.ErrNotOurs) {
		return err
	}
	g, err := s.grantOf(ctx, p.get("token"))
	if errors.Is(err, store.ErrNotFound) {
		return s.answerUnknownToken(ctx, c)
	}
	if err != nil {
		return err
	}
	if err := s.checkOwner(ctx, c, g.ClientID, g.ID); err != nil {
		return err
	}
	_, err = s.Members.Revoke(ctx, store.Filter{ID: g.ID}, "client_request")
	return err
}

// answerUnknownToken succeeds (RFC 7009 §2.2), unless the credentials are wrong or
// the address is past its rate limit.
func (s *Server) answerUnknownToken(ctx context.Context, c credentials) error {
	if err := s.Failures.Check(ctx); err != nil { // First, since an assertion costs a write.
		return err
	}
	if c.id != "" {
		if _, err := s.authenticate(ctx, c); err != nil {
			return err
		}
	}
	return s.Failures.Take(ctx)
}

func (s *Server) revokeAccessToken(ctx context.Context, c credentials, claims *token.Claims) error {
	if claims.Job == nil { // A job has no client, so holding its token is enough.
		if err := s.checkOwner(ctx, c, claims.ClientID, claims.GrantID); err != nil {
			return err
		}
	}
	if s.Store.Revoked(claims.ID, claims.GrantID) {
		return nil
	}
	if err := s.Store.RevokeToken(ctx, claims.ID, time.Unix(claims.Expires, 0)); err != nil {
		return err
	}
	s.Audit.Record(ctx, audit.Event{Name: "revocation", UserID: claims.UserID, Login: claims.Login, Client: claims.ClientID,
		Grant: claims.GrantID, Resource: claims.Audience, Reason: "client_request_access_token"})
	return nil
}

// checkOwner lets only a token's own client revoke it (RFC 7009 §2.1). A public client
// need not name itself, since its ID would prove nothing that holding the token does not.
func (s *Server) checkOwner(ctx context.Context, c credentials, owner, grantID string) error {
	c.id, c.grantID = cmp.Or(c.id, owner), grantID
	client, err := s.authenticate(ctx, c)
	if err == nil && client.ID != owner {
		return invalidGrant("The token was issued to another client_id, and only that client may revoke it.")
	}
	return err
}
