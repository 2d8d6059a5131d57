package bearer

import (
	"context"
	"crypto/sha256"
	"errors"
	"strings"
	"time"
	"unique"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

const maxVerified = 150_000

// Verified remembers which JWTs have a good signature, and nothing more: expiry,
// revocation and the key's standing are checked on every request.
type Verified struct {
	claims *lru.Cache[[sha256.Size]byte, *token.Claims]
}

// NewVerified returns an empty cache.
func NewVerified() *Verified {
	claims, _ := lru.New[[sha256.Size]byte, *token.Claims](maxVerified) // Fails only for a size below 1.
	return &Verified{claims}
}

// Sweep forgets the tokens that have expired by now.
func (v *Verified) Sweep(now time.Time) {
	for _, key := range v.claims.Keys() {
		if claims, ok := v.claims.Peek(key); ok && claims.Expires <= now.Unix() {
			v.claims.Remove(key)
		}
	}
}

// verify returns the claims of a JWT that we signed, from memory if it can.
func (c *Chain) verify(caller *membership.Caller) (*token.Claims, error) {
	if claims, ok := c.Verified.claims.Get(caller.Digest); ok {
		c.Metrics.TokenCacheHit()
		return claims, nil
	}
	c.Metrics.TokenCacheMiss()
	claims, err := c.Keyring.Verify(caller.Bearer, c.Issuer)
	if err != nil {
		return nil, err
	}
	// Claims are cached by the thousand, so drop what no request reads, and share the rest.
	claims.Scope, claims.Org = "", ""
	claims.Audience, claims.Type = unique.Make(claims.Audience).Value(), unique.Make(claims.Type).Value()
	c.Verified.claims.Add(caller.Digest, claims)
	return claims, nil
}

func (c *Chain) ourJWT(ctx context.Context, caller *membership.Caller, now time.Time) error {
	// Every JWT starts like this. Some GitHub tokens have two dots as well.
	if !strings.HasPrefix(caller.Bearer, "ey") {
		return errNext
	}
	claims, err := c.verify(caller)
	if errors.Is(err, token.ErrNotOurs) {
		return errNext
	}
	if err != nil {
		return err
	}
	caller.Kind, caller.UserID, caller.Login, caller.Client, caller.Claims = access.OAuth, claims.UserID, claims.Login, claims.ClientID, claims
	if claims.Type == token.Session {
		caller.Kind = access.Session
	}
	if err := claims.CheckTime(now); err != nil {
		return err
	}
	return c.checkRevocation(ctx, claims)
}

// checkRevocation goes by the token's IDs, since its text has several spellings.
func (c *Chain) checkRevocation(ctx context.Context, claims *token.Claims) error {
	if !c.Keyring.Trusts(claims.KeyID) || c.Store.Revoked(claims.ID, claims.GrantID) {
		return refusal.New(refusal.InvalidToken, "revoked", "The token was revoked. Sign in again.")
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
