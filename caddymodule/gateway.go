package caddymodule

import (
	"net/http"
	"slices"
	"strconv"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"

	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/custody"
	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/oauth"
	"github.com/orglatch/orglatch/caddymodule/internal/signin"
	"github.com/orglatch/orglatch/caddymodule/internal/workflow"
)

// gateway is one config at work.
type gateway struct {
	plan    *config.Plan
	stores  *stores
	audit   *audit.Log
	members *membership.Service
	oauth   *oauth.Server
	signin  *signin.Server
	gate    *gate.Gate
	health  *health
	custody *custody.Keeper
	place   place
	// workflows is nil in a config with no workflow block.
	workflows *workflow.Service
}

// place is where in Caddy's config a gateway stands.
type place struct {
	server  *caddyhttp.Server
	handler caddyhttp.MiddlewareHandler
}

// inherits reports whether a request that came to an earlier place would now come here.
func (p place) inherits(earlier place, t gate.Target) bool {
	if p.server == nil || earlier.server == nil {
		return false
	}
	samePort := slices.ContainsFunc(p.server.Listen, func(address string) bool { return slices.Contains(earlier.server.Listen, address) })
	return samePort && slices.Contains(config.GatesOnTheWay(p.server, t), p.handler)
}

// announce gives Caddy the placeholders of an admitted request. One that is left
// out of the access log goes in the audit log, so that nobody can act unseen.
func (g *gateway) announce(r *http.Request, userID, login string) {
	if repl, ok := r.Context().Value(caddy.ReplacerCtxKey).(*caddy.Replacer); ok {
		repl.Set("http.auth.user.id", userID)
		repl.Set("http.auth.user.login", login)
	}
	if hasCredentialInURL(r) {
		id, _ := strconv.ParseInt(userID, 10, 64) // The gate formatted it.
		g.audit.Record(r.Context(), audit.Event{Name: "unlogged_request", UserID: id, Login: login, Reason: r.Method, Resource: g.plan.Table.Issuer + r.URL.EscapedPath()})
	}
}
