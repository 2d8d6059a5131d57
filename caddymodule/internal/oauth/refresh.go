package oauth

import (
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// suggestedGrace covers the 76 s by which hosted clients' workers are reported to lag.
const suggestedGrace = 2 * time.Minute

// clockSkew is how far the clocks of replicas may differ.
const clockSkew = 10 * time.Second

// refreshVerdict is what a refresh token of a known grant amounts to.
type refreshVerdict string

const (
	refreshLive        refreshVerdict = "live"
	refreshRetried     refreshVerdict = "retried within the grace"
	refreshReused      refreshVerdict = "reused"
	refreshOtherClient refreshVerdict = "sent by another client"
	refreshExpired     refreshVerdict = "expired"
	refreshAhead       refreshVerdict = "newer than the database"
	refreshUndated     refreshVerdict = "retried, after a rotation that is dated in the future"
)

// refreshAttempt is a client's use of the refresh token with that hash.
type refreshAttempt struct {
	hash, clientID string
	generation     int64
	at             time.Time
}

// isRetry reports whether the grant's own client sent the token that was spent last.
func (a refreshAttempt) isRetry(g store.Grant) bool {
	return a.hash == g.PreviousHash && a.clientID == g.ClientID
}

// decideRefresh holds the rules of rotation. Reuse comes before the limits, since a spent token
// is a sign of theft whoever sends it, and however late.
func (s Settings) decideRefresh(g store.Grant, a refreshAttempt) refreshVerdict {
	spent := a.hash != g.RefreshHash
	inGrace := a.isRetry(g) && s.RefreshGrace != 0 && a.at.Sub(g.Rotated) <= s.RefreshGrace
	switch {
	case a.generation > g.Generation: // Only a database that went back in time lacks a token that we issued.
		return refreshAhead
	case inGrace && g.Rotated.Sub(a.at) > s.RefreshGrace+clockSkew: // The clock was set back, which must not stretch the grace.
		return refreshUndated
	case spent && !inGrace: // RFC 9700 §4.14.2
		return refreshReused
	case a.clientID != g.ClientID: // RFC 6749 §6
		return refreshOtherClient
	case a.at.After(g.Expires) || a.at.After(s.refreshExpiry(g)): // The config's limits may have been lowered since.
		return refreshExpired
	case spent:
		return refreshRetried
	}
	return refreshLive
}

// refresh is the refresh_token grant (RFC 6749 §6), with rotation.
func (s *Server) refresh(ctx context.Context, req *tokenRequest) (*tokenReply, error) {
	for {
		reply, err := s.tryRefresh(ctx, req)
		// A caller who loses a race finds the token spent on the next round.
		if !errors.Is(err, store.ErrConflict) {
			return reply, err
		}
	}
}

// tryRefresh returns store.ErrConflict if another request changed the grant meanwhile.
func (s *Server) tryRefresh(ctx context.Context, req *tokenRequest) (*tokenReply, error) {
	presented := req.get("refresh_token")
	g, err := s.grantOf(ctx, presented)
	if errors.Is(err, store.ErrNotFound) {
		return nil, invalidGrant("The refresh_token is unknown, expired or revoked. Sign in again.")
	}
	if err != nil {
		return nil, err
	}
	req.auditGrant(g)
	req.event.Name = "refresh"

	claims, _ := s.readRefreshToken(presented)
	attempt := refreshAttempt{hash: store.Hash(presented), clientID: req.client.ID, generation: claims.generation, at: s.Store.Now()}
	switch s.decideRefresh(g, attempt) {
	case refreshReused:
		s.suggestGrace(g, attempt)
		return nil, s.revokeReused(ctx, req, g.ID, "refresh_token")
	case refreshAhead:
		return nil, s.revokeRestored(ctx, g)
	case refreshUndated:
		return nil, refusal.New(refusal.Unavailable, "clock_set_back", "This refresh_token was already used, and the gateway cannot tell how long ago, since its clock was set back. Use the newer token, or sign in again.")
	case refreshOtherClient:
		return nil, invalidGrant("The refresh_token was issued to another client_id. Sign in again.")
	case refreshExpired:
		return nil, invalidGrant("The refresh_token has expired. Sign in again.")
	case refreshRetried:
		req.event.Reason = "grace" // The salt stays, so the successor is the same as before.
	case refreshLive:
		g.PreviousHash, g.Salt, g.Rotated = attempt.hash, token.NewID(), attempt.at
		g.Generation++
		g.Expires = s.refreshExpiry(g)
	}
	storedHash := g.RefreshHash
	next := s.successor(g, presented)
	g.RefreshHash = store.Hash(next)
	reply, err := s.mint(ctx, req, &g, next)
	if err != nil {
		return nil, err
	}
	return reply, s.Store.UpdateGrant(ctx, g, storedHash)
}

// revokeRestored ends a grant that a restore has rewound. That is no sign of theft, but
// the token that the database takes for live is a spent one, which must not work again.
func (s *Server) revokeRestored(ctx context.Context, g store.Grant) error {
	if _, err := s.Members.Revoke(ctx, store.Filter{ID: g.ID}, "database_restored"); err != nil {
		return err
	}
	return invalidGrant("The gateway's database was restored from a backup that is older than this refresh_token. Sign in again.")
}

// suggestGrace tells the operator of a reuse that looks like an honest retry.
func (s *Server) suggestGrace(g store.Grant, a refreshAttempt) {
	after := a.at.Sub(g.Rotated)
	if a.isRetry(g) && after < suggestedGrace {
		s.Log.Warn(`a client sent its refresh token again soon after rotating it, and was signed out for that. If it refreshes in parallel or retries, as hosted clients do, set "refresh_grace 2m"`,
			zap.String("client", g.ClientID), zap.String("client_name", g.ClientName), zap.Duration("after", after))
	}
}
