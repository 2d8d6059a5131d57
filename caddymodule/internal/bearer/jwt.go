package bearer

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// looksLikeJWT goes by the encoded start of a JSON object. Counting dots would not
// do, since some GitHub tokens have two as well.
func looksLikeJWT(bearer string) bool { return strings.HasPrefix(bearer, "ey") }

// verify returns the claims of a JWT that we signed, from memory if it can.
func (c *Chain) verify(caller *membership.Caller) (*token.Claims, error) {
	if claims := c.Verified.claims.Get(caller.Digest); claims != nil {
		c.Metrics.TokenCacheHit()
		return claims, nil
	}
	c.Metrics.TokenCacheMiss()
	claims, err := c.Keyring.Verify(caller.Bearer, c.Issuer)
	if err != nil {
		return nil, err
	}
	c.Verified.add(caller.Digest, claims)
	return claims, nil
}

func (c *Chain) ourJWT(ctx context.Context, caller *membership.Caller, now time.Time) error {
	claims, err := c.verify(caller)
	if errors.Is(err, token.ErrNotOurs) {
		return c.Limiter.Charge(ctx, unknown())
	}
	if err != nil {
		return err
	}
	caller.Claims = claims
	caller.UserID = claims.UserID
	caller.Login = claims.Login
	caller.Client = claims.ClientID
	switch {
	case claims.Type == token.Session:
		caller.Kind = access.Session
	case claims.Job != nil:
		caller.Kind = access.Workflow
	default:
		caller.Kind = access.OAuth
	}
	// Tokens are dated by the database's clock, so that all replicas agree on their age.
	if err := claims.CheckTime(now.Add(c.Store.ClockOffset())); err != nil {
		return err
	}
	return c.checkRevocation(ctx, claims)
}

// checkRevocation goes by the token's IDs and not by its digest, since one token
// can be encoded in several ways that all verify.
func (c *Chain) checkRevocation(ctx context.Context, claims *token.Claims) error {
	if !c.Keyring.Trusts(claims.KeyID) || c.Store.Revoked(claims.ID, claims.GrantID) {
		return refusal.New(refusal.InvalidToken, "revoked", "The token was revoked. Sign in again.")
	}
	if claims.Job != nil { // It has no grant: its workflow block stands for one.
		return c.Workflows.Confirm(ctx, claims)
	}
	if claims.Type != token.Session {
		return nil
	}
	u, err := c.Store.User(ctx, claims.UserID)
	if err == nil && claims.Epoch < u.SessionEpoch {
		return refusal.New(refusal.InvalidToken, "revoked", "This session has ended. Sign in again.")
	}
	return err
}
