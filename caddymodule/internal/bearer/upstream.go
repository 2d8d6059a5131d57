package bearer

import (
	"context"
	"net/http"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/throttle"
)

// IdentifyForUpstream is Identify for a bearer that an upstream passes on. A bad one is
// not the upstream's fault, so it costs its address nothing. Only a look-up at GitHub
// is paid for, from lookUps.
func (c *Chain) IdentifyForUpstream(ctx context.Context, bearer string, lookUps *throttle.Limiter, caller *membership.Caller, now time.Time) error {
	chain := *c
	chain.Limiter = nil
	if github.IsToken(bearer) {
		chain.Limiter = lookUps
	}
	return chain.Identify(ctx, http.Header{"Authorization": {"Bearer " + bearer}}, caller, now)
}
