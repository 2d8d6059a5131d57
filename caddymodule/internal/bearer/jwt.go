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

// compact saves memory: it leaves out what no request reads, and joins or shares
// the other strings.
func compact(c *token.Claims) {
	c.Scope, c.Org = "", ""
	c.Audience, c.Type = unique.Make(c.Audience).Value(), unique.Make(c.Type).Value()
	joined := c.ID + c.GrantID + c.ClientID + c.Login
	for _, part := range [...]*string{&c.ID, &c.GrantID, &c.ClientID, &c.Login} {
		*part, joined = joined[:len(*part)], joined[len(*part):]
	}
}

func (c *Chain) ourJWT(ctx context.Context, caller *access.Caller, now time.Time) error {
	// Every JWT starts like this. Some GitHub tokens have two dots as well.
	if !strings.HasPrefix(caller.Bearer, "ey") {
		return errNext
	}
	claims, known := c.Verified.claims.Get(caller.Digest)
	c.Metrics.TokenCache(known)
	if !known {
		var err error
		if claims, err = c.Keyring.Verify(caller.Bearer, c.Issuer); errors.Is(err, token.ErrNotOurs) {
			return errNext
		} else if err != nil {
			return err
		}
		compact(claims)
		c.Verified.claims.Add(caller.Digest, claims)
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
