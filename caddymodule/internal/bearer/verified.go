package bearer

import (
	"crypto/sha256"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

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
