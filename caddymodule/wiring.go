package caddymodule

import (
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/bearer"
	"github.com/orglatch/orglatch/caddymodule/internal/config"
	"github.com/orglatch/orglatch/caddymodule/internal/custody"
	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/oauth"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/relay"
	"github.com/orglatch/orglatch/caddymodule/internal/signin"
)

// assemble wires the packages together.
func assemble(p *config.Plan, s *state, log *zap.Logger) *gateway {
	link := s.githubLinkFor(p.App)
	limits := s.limitsFor(p.RateLimit)
	g := &gateway{
		plan:   p,
		stores: s.stores,
		audit:  &audit.Log{Logger: log.Named("audit"), Address: clientAddress, Budget: limits.logs.TakeAs, Metrics: s.metrics},
		health: &health{stores: s.stores, log: log},
	}

	g.custody = &custody.Keeper{Store: s.store, Secrets: s.secrets, GitHub: link.client, Memory: s.tokens, Missing: s.outages.missingTokens}
	opts := membership.Options{
		Site: p.SiteRule, Rules: p.Rules, Resources: map[string]access.Policy{}, Recheck: p.Recheck, OutageGrace: p.OutageGrace,
		SignInURL: p.Table.Issuer + signin.SignInAgainPath, AppURL: p.App.URL + "/settings/apps/authorizations",
		Store: s.store, GitHub: link.client, App: s.app.installationsFor(link.client, p.AppKey, s.metrics),
		Custody: g.custody, Memory: link.memory, Audit: g.audit, Log: log, Now: time.Now,
	}
	for _, res := range p.Table.MCP {
		opts.Resources[res.URL] = res.Policy
	}
	for _, key := range p.Keys {
		opts.KeyUsers = append(opts.KeyUsers, key.User)
	}
	for _, rule := range p.Workflows {
		opts.KeyUsers = append(opts.KeyUsers, rule.User)
	}
	g.members = membership.New(opts)
	g.workflows = s.workflowsFor(p, link.client, g.members)

	bearers := &bearer.Chain{
		Issuer: p.Table.Issuer, Keys: p.Keys, AcceptGitHubTokens: p.AcceptGitHubTokens, Workflows: g.workflows,
		Keyring: s.keyring, Verified: s.verified, Store: s.store, Members: g.members, Limiter: limits.failures, Metrics: s.metrics,
	}
	site := pages.New(p.Issuer, p.Brand)
	_, hasWebApp, _ := p.Table.Match("/")
	g.signin = &signin.Server{
		Issuer: p.Table.Issuer, SessionTTL: p.SessionTTL, HasWebApp: hasWebApp, Scopes: p.Scopes, WebhookSecret: p.WebhookSecret,
		Store: s.store, Keyring: s.keyring, GitHub: link.client, Members: g.members,
		SignIns: limits.signIns, Failures: limits.failures, RejectedCodes: limits.rejectedCodes,
		Pages: site, Audit: g.audit, Log: log,
	}
	g.oauth = &oauth.Server{
		Settings: p.OAuth, Table: p.Table, GitHubScopes: p.Scopes, ToGitHub: g.signin.BeginMCP, Workflows: g.workflows,
		Store: s.store, Keyring: s.keyring, Members: g.members, Pages: site, Audit: g.audit, Log: log,
		SignIns: limits.signIns, Failures: limits.failures, Guesses: limits.guesses,
	}
	g.signin.FinishMCP = g.oauth.Finish
	g.gate = &gate.Gate{
		Table: p.Table, Origins: p.Origins, Sealer: s.keyring.Sealer, Announce: g.announce, Dialled: relay.Dialled, Log: log,
		Bearers: bearers, Members: g.members, Streams: &s.streams, Audit: g.audit, Metrics: s.metrics,
		UserLimits: s.userLimitsFor(p),
		InForce:    func(t gate.Target) []*gate.Gate { return s.gatesInForce(g, t) },
	}
	g.describeServers(site)
	g.gate.Routes, g.gate.Aliases = g.routes()
	g.gate.Discovery, g.gate.ClaimsAlias = g.oauth.Discovery, g.oauth.ClaimsAlias
	for _, res := range p.Table.All {
		if g.gate.Routes[res.Path] != nil {
			log.Warn("the gateway answers this path itself, so only what is below it reaches the upstream: give the resource another path", zap.String("path", res.Path))
		}
	}
	return g
}
