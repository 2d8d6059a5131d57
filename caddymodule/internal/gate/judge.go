package gate

import (
	"cmp"
	"net/http"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/throttle"
)

// Judge says whether a resource would admit a bearer now, for an upstream that asks
// in r. It runs those checks of admit that concern the caller, and spends nothing but
// lookUps, which pays for raw tokens that GitHub rejects.
func (g *Gate) Judge(r *http.Request, res *resource.Resource, bearer string, lookUps *throttle.Limiter) (*membership.Caller, access.Pass, error) {
	x := g.newExchange(r, cmp.Or(res.Path, "/"), res)
	err := g.Bearers.IdentifyForUpstream(x.ctx, bearer, lookUps, &x.caller, x.began)
	if err == nil {
		x.pass, err = g.authorize(x.ctx, &x.caller, res, x.began)
	}
	if err == nil {
		_, err = g.tokenForUpstream(x.ctx, res, &x.caller, x.pass)
	}
	if err == nil {
		err = x.confirmIfDelayed()
	}
	return &x.caller, x.pass, err
}
