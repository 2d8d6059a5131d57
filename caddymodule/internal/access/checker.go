package access

import (
	"context"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/custody"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// Options is what a Checker works with.
type Options struct {
	Site *Rule
	// Resources maps each MCP resource's URL to its policy.
	Resources map[string]Policy
	// Rules lists every rule in the config, the site's too.
	Rules []*Rule
	// KeyUsers lists the users that automation keys act as.
	KeyUsers []Name
	Recheck  time.Duration

	Store   *store.Store
	GitHub  *github.Client
	Custody *custody.Keeper
	Memory  *Memory
	Audit   *audit.Log
	Log     *zap.Logger
}

// Checker judges callers by one config.
type Checker struct {
	opts Options
	// groups are the configured ones. asked adds each team's org, whose answer
	// carries the SAML state and the org's ID, and has orgs before their teams.
	groups, asked []Group
	names         *names
	renewals      renewals
}

// New returns a Checker. It does no I/O.
func New(opts Options) *Checker {
	c := &Checker{opts: opts, names: newNames(opts), renewals: newRenewals()}
	add := func(to *[]Group, g Group) {
		if !slices.ContainsFunc(*to, func(known Group) bool { return known.Key == g.Key }) {
			*to = append(*to, g)
		}
	}
	for _, rule := range opts.Rules {
		for _, g := range rule.Groups {
			add(&c.groups, g)
			add(&c.asked, Group{Org: g.Org, Key: g.Org.Name})
			add(&c.asked, g)
		}
	}
	return c
}

// Site returns the policy that everybody must pass.
func (c *Checker) Site() Policy { return Policy{c.opts.Site} }

// BindNames binds the config's names to their IDs now, before a name can change
// hands. One that GitHub will not show is bound when it is first met.
func (c *Checker) BindNames(ctx context.Context) { c.names.bindAll(ctx) }

// UserID returns the ID that a configured login is bound to.
func (c *Checker) UserID(ctx context.Context, n Name) (int64, error) {
	return c.names.resolve(ctx, n, userName)
}
