package custody_test

import (
	"testing"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
)

// The new sign-in may have a scope or a SAML authorization that the old one lacks.
func TestSignInDuringARefreshIsKept(t *testing.T) {
	f := start(t, life)
	f.signIn(expiring)
	newer, saved := f.grant(), make(chan error, 1)
	f.duringRefresh.Store(new(func() {
		done := make(chan struct{})
		go func() {
			defer close(done)
			saved <- f.save(f.replica(), newer)
		}()
		select {
		case <-done:
		case <-time.After(200 * time.Millisecond): // Save may wait for the refresh instead.
		}
	}))
	f.token(f.Keeper)
	expect.NoError(t, <-saved)
	expect.Equal(t, "tokens", []string{f.token(f.Keeper), f.token(f.replica())}, []string{newer.Access, newer.Access})
}
