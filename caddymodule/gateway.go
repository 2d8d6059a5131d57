package caddymodule

import (
	"errors"
	"net/http"
	"strconv"

	"github.com/caddyserver/caddy/v2"
	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/bearer"
	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/oauth"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/signin"
)

// gateway is one config at work on its state.
type gateway struct {
	plan   *plan
	state  *state
	audit  *audit.Log
	access *access.Checker
	oauth  *oauth.Server
	signin *signin.Server
	gate   *gate.Gate
	health health
}

func startGateway(ctx caddy.Context, p *plan, log *zap.Logger) (*gateway, error) {
	shared, _, err := states.LoadOrNew(p.storage, func() (caddy.Destructor, error) { return openState(p.storage) })
	if err != nil {
		return nil, err
	}
	g := assemble(p, shared.(*state), log)
	if err := errors.Join(g.registerMetrics(ctx.GetMetricsRegistry()), g.access.LoadNames(ctx)); err != nil {
		return nil, errors.Join(err, g.stop())
	}
	g.state.enlist(g)
	go g.access.BindNames(ctx)
	return g, nil
}

func (g *gateway) stop() error {
	g.state.retire(g)
	_, err := states.Delete(g.plan.storage)
	return err
}

// assemble wires the packages together.
func assemble(p *plan, s *state, log *zap.Logger) *gateway {
	link, limits := s.adopt(p)
	limiter := limits.work
	g := &gateway{plan: p, state: s, audit: &audit.Log{Logger: log.Named("audit"), Address: clientAddress, Budget: limits.logs.TakeAs}}
	g.health.log = log

	opts := access.Options{
		Site: p.rules[0], Rules: p.rules, Resources: map[string]access.Policy{}, Recheck: p.recheck,
		Store: s.store, GitHub: link.client, Custody: link.custody, Memory: link.memory, Audit: g.audit, Log: log,
	}
	for _, res := range p.table.MCP {
		opts.Resources[res.URL] = res.Policy
	}
	for _, key := range p.keys {
		opts.KeyUsers = append(opts.KeyUsers, key.User)
	}
	g.access = access.New(opts)

	bearers := &bearer.Chain{
		Issuer: p.table.Issuer, Keys: p.keys, AcceptGitHubTokens: p.acceptGitHubTokens,
		Keyring: s.keyring, Verified: s.verified, Store: s.store, Access: g.access, Limiter: limiter, Metrics: s.metrics,
	}
	site := pages.New(p.issuer, p.brand)
	_, hasWebApp, _ := p.table.Match("/")
	g.signin = &signin.Server{
		Issuer: p.table.Issuer, SessionTTL: p.sessionTTL, HasWebApp: hasWebApp, Scopes: p.scopes, WebhookSecret: p.webhookSecret,
		Store: s.store, Keyring: s.keyring, GitHub: link.client, Custody: link.custody, Access: g.access,
		Pages: site, Limiter: limiter, Audit: g.audit, Log: log,
	}
	g.oauth = &oauth.Server{
		Settings: p.oauth, Table: p.table, GitHubScopes: p.scopes, ToGitHub: g.signin.BeginMCP,
		Store: s.store, Keyring: s.keyring, Access: g.access, Pages: site, Limiter: limiter, Audit: g.audit, Log: log,
	}
	g.signin.FinishMCP = g.oauth.Finish
	g.gate = &gate.Gate{
		Table: p.table, Origins: p.origins, Sealer: s.keyring.Sealer, Announce: g.announce,
		Bearers: bearers, Access: g.access, Custody: link.custody, Streams: &s.streams, Audit: g.audit, Metrics: s.metrics,
	}
	g.gate.Routes, g.gate.Aliases = g.routes()
	for _, res := range p.table.All {
		if g.gate.Routes[res.Path] != nil {
			log.Warn("the gateway answers this path itself, so only what is below it reaches the upstream: give the resource another path", zap.String("path", res.Path))
		}
	}
	return g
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
		g.audit.Record(r.Context(), audit.Event{Name: "unlogged_request", UserID: id, Login: login, Reason: r.Method, Resource: g.plan.table.Issuer + r.URL.EscapedPath()})
	}
}

// registerMetrics runs at each load, since each config has its own registry.
func (g *gateway) registerMetrics(registry *prometheus.Registry) error {
	for _, collector := range g.state.metrics.Collectors() {
		// A site with several addresses has a handler for each.
		if err := registry.Register(collector); err != nil && !errors.As(err, &prometheus.AlreadyRegisteredError{}) {
			return err
		}
	}
	return nil
}
