package oauth

import (
	"context"
	"strconv"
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
// Its secret starts with "<generation>~", unless the generation is 0.
func (s *Server) successor(g store.Grant, predecessor string) string {
	secret := s.Keyring.MAC("successor", predecessor, g.Salt)
	if g.Generation > 0 {
		secret = strconv.FormatInt(g.Generation, 10) + "~" + secret
	}
	return s.refreshToken(g.ID, secret)
}

// refreshClaims is what a refresh token says of itself.
type refreshClaims struct {
	grantID    string
	generation int64
}

// readRefreshToken reports whether a token, spent or live, was ever ours.
func (s *Server) readRefreshToken(refreshToken string) (c refreshClaims, ours bool) {
	rest, hasPrefix := strings.CutPrefix(refreshToken, refreshPrefix)
	parts := strings.SplitN(rest, ".", 3)
	if !hasPrefix || len(parts) != 3 {
		return c, false
	}
	grantID, secret, mac := parts[0], parts[1], parts[2]
	if !s.Keyring.CheckMAC(mac, "refresh token", grantID, secret) {
		return c, false
	}
	c.grantID = grantID
	if number, _, found := strings.Cut(secret, "~"); found {
		c.generation, _ = strconv.ParseInt(number, 10, 64) // The MAC shows that we wrote it.
	}
	return c, true
}

// grantOf returns the grant of a refresh token, spent or live, or ErrNotFound.
func (s *Server) grantOf(ctx context.Context, refreshToken string) (store.Grant, error) {
	c, ours := s.readRefreshToken(refreshToken)
	if !ours {
		return store.Grant{}, store.ErrNotFound
	}
	return s.Store.Grant(ctx, c.grantID)
}

// refreshExpiry is the earlier of a grant's idle and absolute ends (RFC 9700 §4.14.2).
func (s Settings) refreshExpiry(g store.Grant) time.Time {
	idle, absolute := g.Rotated.Add(s.RefreshIdle), g.Created.Add(s.RefreshAbsolute)
	if idle.Before(absolute) {
		return idle
	}
	return absolute
}
