package bearer

import (
	"crypto/sha256"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/packed"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

const maxVerified = 150_000

// Verified remembers which JWTs have a good signature, and nothing more: expiry,
// revocation and the key's standing are checked on every request.
type Verified struct {
	claims *packed.Cache[[sha256.Size]byte, token.Claims]
}

// NewVerified returns an empty cache.
func NewVerified() *Verified {
	return &Verified{packed.New[[sha256.Size]byte](maxVerified, cachedFields)}
}

// cachedFields lists the claims that a request reads. A test checks that none is left out.
func cachedFields(c *packed.Coder, claims *token.Claims) {
	c.String(&claims.Audience)
	c.Int(&claims.UserID)
	c.String(&claims.Login)
	c.String(&claims.ClientID)
	c.Int(&claims.IssuedAt)
	c.Int(&claims.NotBefore)
	c.Int(&claims.Expires)
	c.String(&claims.ID)
	c.String(&claims.GrantID)
	c.Int(&claims.Epoch)
	c.String((*string)(&claims.Type))
	c.String(&claims.KeyID)
	packed.Pointer(c, &claims.Job, jobFields)
}

func jobFields(c *packed.Coder, job *token.Job) {
	c.String(&job.Repository)
	c.Int(&job.RepositoryID)
	c.Int(&job.OwnerID)
	c.String(&job.Event)
	c.String(&job.Ref)
	c.String(&job.Environment)
	c.String(&job.RunID)
}

func (v *Verified) add(digest [sha256.Size]byte, claims *token.Claims) {
	v.claims.Put(digest, claims, func(*token.Claims) bool { return false })
}

// Sweep forgets the tokens that have expired by now.
func (v *Verified) Sweep(now time.Time) {
	v.claims.DeleteFunc(func(claims *token.Claims) bool { return claims.Expires <= now.Unix() })
}
