package caddymodule

import (
	"net/http"

	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/oauth"
	"github.com/orglatch/orglatch/caddymodule/internal/signin"
)

// routes lists every route of the gateway itself, but for the well-known URLs, which
// [oauth.Server.Discovery] finds.
func (g *gateway) routes() (routes, aliases map[string]http.Handler) {
	const get, post = http.MethodGet, http.MethodPost
	routes = map[string]http.Handler{
		"/healthz": gate.Only(g.health.alive, get),
		"/readyz":  gate.Only(g.health.ready, get),

		oauth.AuthorizePath: gate.Only(g.oauth.Authorize, get, post),
		oauth.TokenPath:     gate.AnyOrigin(g.oauth.Token, post),
		oauth.RegisterPath:  gate.AnyOrigin(g.oauth.Register, post),
		oauth.RevokePath:    gate.AnyOrigin(g.oauth.Revoke, post),
		oauth.JWKSPath:      gate.AnyOrigin(g.oauth.JWKS, get),

		signin.CallbackPath:                unlogged(gate.Only(g.signin.Callback, get)),
		signin.WebhookPath:                 gate.Only(g.signin.Webhook, post),
		signin.AccountPath:                 gate.Only(g.signin.Account, get),
		signin.AccountPath + "/disconnect": gate.Only(g.signin.Disconnect, post),

		"/auth/github/authorize":     gate.Only(g.signin.BeginWeb, get),
		"/api/auth/session/exchange": gate.Only(g.signin.Exchange, post),
		"/api/auth/github":           gate.Only(g.gate.Authorized(g.signin.Status), get),
		"/api/auth/github/sign-out":  gate.Only(g.gate.Identified(g.signin.SignOut), post),
		"/api/auth/github/device":    gate.Only(g.gate.Authorized(g.signin.StartDevice), post),
		"/api/auth/github/poll":      gate.Only(g.gate.Authorized(g.signin.PollDevice), post),
	}

	if g.oauth.Devices != nil {
		routes[oauth.DevicePath] = gate.AnyOrigin(g.oauth.StartDevice, post)
		routes[oauth.DevicePagePath] = gate.Only(g.oauth.DevicePage, get, post)
	}

	if g.oauth.Introspects {
		introspection := &oauth.Introspection{Server: g.oauth, Upstreams: g.plan.Upstreams, Recheck: g.plan.Recheck, Judge: g.gate.Judge}
		routes[oauth.IntrospectPath] = gate.Only(introspection.Serve, post)
	}

	aliases = map[string]http.Handler{
		oauth.AuthorizeAlias: routes[oauth.AuthorizePath],
		oauth.TokenAlias:     routes[oauth.TokenPath],
		oauth.RegisterAlias:  routes[oauth.RegisterPath],
	}
	return routes, aliases
}
