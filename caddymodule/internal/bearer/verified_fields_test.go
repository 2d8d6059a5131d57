package bearer

import (
	"crypto/sha256"
	"testing"

	"github.com/orglatch/orglatch/caddymodule/internal/token"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestTheCacheKeepsEveryClaimThatARequestReads(t *testing.T) {
	claims, v := expect.Filled[token.Claims]("Issuer", "Scope", "Org"), NewVerified()
	v.add([sha256.Size]byte{1}, &claims)
	expect.Equal(t, "the claims", *v.claims.Get([sha256.Size]byte{1}), claims)
}
