package oauth

import (
	"context"
	"errors"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

const (
	refreshPrefix = "olr_"
	// suggestedGrace covers the 76 s by which hosted clients' workers are reported to lag.
	suggestedGrace = 2 * time.Minute
)

// refreshToken builds "olr_<grant>.<secret>.<MAC>". The MAC shows that a token
// was once ours, so reuse is recognised without a row for every spent token, and
// a made-up token cannot end a grant. Only the stored hash makes one live.
func (s *Server) refreshToken(grantID, secret string) string {
	return refreshPrefix + grantID + "." + secret + "." + s.Keyring.MAC("refresh token", grantID, secret)
}

// successor derives the next token from its predecessor, which only the client
// has. So it can be handed out again within the grace without being stored.
func (s *Server) successor(g store.Grant, predecessor string) string {
	return s.refreshToken(g.ID, s.Keyring.MAC("successor", predecessor, g.Salt))
}

// grantOf returns the grant of a refresh token, spent or live, or ErrNotFound.
func (s *Server) grantOf(ctx context.Context, refreshToken string) (store.Grant, error) {
	rest, ours := strings.CutPrefix(refreshToken, refreshPrefix)
	parts := strings.SplitN(rest, ".", 3)
	if !ours || len(parts) != 3 || !s.Keyring.CheckMAC(parts[2], "refresh token", parts[0], parts[1]) {
		return store.Grant{}, store.ErrNotFound
	}
	return s.Store.Grant(ctx, parts[0])
}

func (s *Server) refreshExpiry(g store.Grant) time.Time {
	idle, absolute := g.Rotated.Add(s.RefreshIdle), g.Created.Add(s.RefreshAbsolute)
	if idle.Before(absolute) {
		return idle
	}
	return absolute
}

// refresh is the refresh_token grant (RFC 6749 §6), with rotation.
func (s *Server) refresh(ctx context.Context, req *tokenRequest) (*tokenReply, error) {
	for {
		// A caller who loses a race finds the token spent on the next round.
		if reply, err := s.tryRefresh(ctx, req); !errors.Is(err, store.ErrConflict) {
			return reply, err
		}
	}
}

func (s *Server) tryRefresh(ctx context.Context, req *tokenRequest) (*tokenReply, error) {
	presented := req.get("refresh_token")
	g, err := s.grantOf(ctx, presented)
	if errors.Is(err, store.ErrNotFound) {
		return nil, invalidGrant("The refresh_token is unknown, expired or revoked. Sign in again.")
	}
	if err != nil {
		return nil, err
	}
	req.concerns(g)
	req.event.Name = "refresh"

	now, hash, liveHash := time.Now(), store.Hash(presented), g.RefreshHash
	// A retry is the owner sending the token that was spent last.
	retry := hash == g.PreviousHash && g.ClientID == req.client.ID
	switch {
	case hash != liveHash && (!retry || s.RefreshGrace == 0 || now.Sub(g.Rotated) > s.RefreshGrace):
		if retry && now.Sub(g.Rotated) < suggestedGrace {
			s.Log.Warn(`a client sent its refresh token again soon after rotating it, and was signed out for that. If it refreshes in parallel or retries, as hosted clients do, set "refresh_grace 2m"`,
				zap.String("client", g.ClientID), zap.String("client_name", g.ClientName), zap.Duration("after", now.Sub(g.Rotated)))
		}
		return nil, s.revokeReused(ctx, req, "refresh_token")
	case g.ClientID != req.client.ID:
		return nil, invalidGrant("The refresh_token was issued to another client_id. Sign in again.")
	case now.After(g.Expires) || now.After(s.refreshExpiry(g)):
		return nil, invalidGrant("The refresh_token has expired. Sign in again.")
	case hash == liveHash:
		g.PreviousHash, g.Salt, g.Rotated = hash, token.NewID(), now
		g.Expires = s.refreshExpiry(g)
	default:
		req.event.Reason = "grace"
	}
	next := s.successor(g, presented)
	g.RefreshHash = store.Hash(next)
	reply, err := s.mint(ctx, req, &g, next)
	if err != nil {
		return nil, err
	}
	return reply, s.Store.UpdateGrant(ctx, g, liveHash)
}
