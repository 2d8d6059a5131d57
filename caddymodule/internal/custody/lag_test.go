package custody_test

import (
	"context"
	"testing"

	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/internal/expect"
)

// behind finds nothing in its first read.
type behind struct {
	secrets.Backend
	caughtUp bool
}

func (b *behind) Get(ctx context.Context, name string) ([]byte, error) {
	if !b.caughtUp {
		b.caughtUp = true
		return nil, secrets.ErrNotFound
	}
	return b.Backend.Get(ctx, name)
}

func TestSignOutOnAnotherReplicaWaitsForTheTokenToRevoke(t *testing.T) {
	f := start(t, 0)
	token := f.signIn(0)
	f.secrets.Backend = &behind{Backend: f.secrets.Backend}
	erased, err := f.replica().Erase(t.Context(), userID, func() error { return nil })
	expect.NoError(t, err)
	expect.Equal(t, "it returned the token", erased == token.Access, true)
}
