package bearer

import (
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/token"
	"github.com/orglatch/orglatch/internal/expect"
)

func TestAJWTIsVerifiedOnceAndKeptUntilItExpires(t *testing.T) {
	run(t, func(f *fixture) {
		early := f.mint(token.Access)
		f.wait(time.Minute)
		late := f.mint(token.Access)
		first := f.wantCause("first use", early, "")
		second, third := f.wantCause("second use", early, ""), f.wantCause("third use", early, "")
		expect.Equal(f.t, "the claims come from memory", second.Claims == third.Claims, true)
		f.wantCause("another token", late, "")
		f.wantCause("a bad signature", late+"A", "unknown_bearer")

		expiry := time.Unix(first.Claims.Expires, 0)
		for _, c := range []struct {
			after time.Duration
			kept  int
		}{{-time.Second, 2}, {0, 1}, {time.Minute, 0}} {
			f.Verified.Sweep(expiry.Add(c.after))
			expect.Equal(f.t, "kept at expiry + "+c.after.String(), f.Verified.claims.Len(), c.kept)
		}
	})
}
