package caddymodule

import (
	"net/http"
	"strconv"

	"github.com/caddyserver/caddy/v2"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/oauth"
	"github.com/orglatch/orglatch/caddymodule/internal/signin"
)

// gateway is one config at work.
type gateway struct {
	plan   *config.Plan
	stores *stores
	audit  *audit.Log
	access *access.Checker
	oauth  *oauth.Server
	signin *signin.Server
	gate   *gate.Gate
	health *health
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
