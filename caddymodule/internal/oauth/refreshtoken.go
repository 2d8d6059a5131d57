package oauth

import (
	"context"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

const refreshPrefix = "olr_"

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
	if !ours || len(parts) != 3 {
		return store.Grant{}, store.ErrNotFound
	}
	grantID, secret, mac := parts[0], parts[1], parts[2]
	if !s.Keyring.CheckMAC(mac, "refresh token", grantID, secret) {
		return store.Grant{}, store.ErrNotFound
	}
	return s.Store.Grant(ctx, grantID)
}

// refreshExpiry is the earlier of a grant's idle and absolute ends (RFC 9700 §4.14.2).
func (s Settings) refreshExpiry(g store.Grant) time.Time {
	idle, absolute := g.Rotated.Add(s.RefreshIdle), g.Created.Add(s.RefreshAbsolute)
	if idle.Before(absolute) {
		return idle
	}
	return absolute
}
