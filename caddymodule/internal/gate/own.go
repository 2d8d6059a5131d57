package gate

import (
	"net/http"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
)

// CallerRoute is a route of the gateway that acts for a caller. It returns its
// refusal, or has answered.
type CallerRoute func(http.ResponseWriter, *http.Request, *membership.Caller) error

// Authorized guards a route that takes a bearer of any resource of this issuer.
func (g *Gate) Authorized(route CallerRoute) http.HandlerFunc {
	return g.guard(route, func(*membership.Caller, error) bool { return false })
}

// Identified is Authorized for a route that only gives access up, and so must
// work while membership cannot be proven. That does not go for a raw token, which
// may be too weak to prove anything.
func (g *Gate) Identified(route CallerRoute) http.HandlerFunc {
	return g.guard(route, func(caller *membership.Caller, err error) bool {
		return caller.Kind != access.GitHubToken && !refusal.Is(err, refusal.Refused) && !refusal.Is(err, refusal.InvalidToken)
	})
}

// resourceOf returns the resource that a caller's access token is for, or nil.
func (g *Gate) resourceOf(caller *membership.Caller) *resource.Resource {
	switch caller.Kind {
	case access.OAuth:
		return g.Table.ByURL(caller.Claims.Audience)
	case access.Workflow:
		return g.Table.AnyByURL(caller.Claims.Audience)
	default:
		return nil
	}
}

// guard runs a route for a caller who is let in, or whose refusal is harmless.
func (g *Gate) guard(route CallerRoute, isHarmless func(*membership.Caller, error) bool) http.HandlerFunc {
	site := &resource.Resource{Policy: g.Members.Site()}
	return func(w http.ResponseWriter, r *http.Request) {
		x := g.newExchange(r, "", site)
		if err := x.identify(r); err != nil {
			x.refuse(w, err)
			return
		}
		if own := g.resourceOf(&x.caller); own != nil {
			// These routes hand no GitHub token on, and are a way to get one with more scopes.
			unscoped := *own
			unscoped.Policy.Scopes, unscoped.Policy.NeedsToken = nil, false
			x.resource = &unscoped
		}
		if _, err := g.authorize(x.ctx, &x.caller, x.resource, x.began); err != nil && !isHarmless(&x.caller, err) {
			x.refuse(w, err)
			return
		}
		g.Metrics.Allowed(string(x.caller.Kind))
		if err := route(w, r, &x.caller); err != nil {
			refusal.Write(w, err)
		}
	}
}
