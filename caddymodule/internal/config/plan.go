package config

import (
	"crypto/rsa"
	"crypto/sha256"
	"fmt"
	"net/url"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/bearer"
	"github.com/orglatch/orglatch/caddymodule/internal/gate"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/oauth"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
	"github.com/orglatch/orglatch/caddymodule/internal/workflow"
)

// Plan is a config that has been checked, with its placeholders resolved and
// its defaults filled in. Making one touches no store and no network.
type Plan struct {
	Issuer *url.URL
	Table  *resource.Table
	// SiteRule is the allow lines at the top of the block.
	SiteRule *access.Rule
	// Rules is SiteRule, and then those of the resources and tools.
	Rules []*access.Rule
	// Runs are the resources that stdio servers serve.
	Runs []Run
	// Tos are the resources that the gateway proxies itself.
	Tos []To
	// UserLimits has the resources with a user_rate_limit.
	UserLimits map[*resource.Resource]RateLimit
	// Upstreams may call the introspection endpoint. They are keyed by their client ID.
	Upstreams map[string]*oauth.Upstream
	// Keys are the automation keys, by their digest.
	Keys map[[sha256.Size]byte]bearer.Key
	// Workflows are the workflow blocks, for tokens that ActionsIssuer has signed.
	Workflows     []*workflow.Rule
	ActionsIssuer string

	// AppKey is nil unless the gateway also asks GitHub as the app.
	AppKey              *rsa.PrivateKey
	App                 github.App
	Scopes              []string
	WebhookSecret       string
	AcceptGitHubTokens  bool
	Recheck, SessionTTL time.Duration
	OutageGrace         time.Duration

	OAuth       oauth.Settings
	Origins     gate.Origins
	RateLimit   RateLimit
	Brand       pages.Brand
	Storage     Storage
	KeySchedule token.Schedule

	// Warnings are about what loads, but may not be what its writer meant.
	Warnings []string
}

// Warn adds a warning.
func (p *Plan) Warn(format string, args ...any) {
	p.Warnings = append(p.Warnings, fmt.Sprintf(format, args...))
}

// RateLimit bounds the anonymous work per client address, or the requests per user.
type RateLimit struct {
	Requests int
	Window   time.Duration
	Off      bool
}

// Storage says where one gateway's state lives. Configs with equal values share
// one state across a reload, so it must stay comparable.
type Storage struct {
	Issuer string
	// SQLite is a file, and Postgres a connection string. One of them is set.
	SQLite, Postgres string
	// StoreName names the database without its password.
	StoreName string
	Secrets   secrets.Place
}

// StoreOptions returns what opens or inspects the database.
func (s Storage) StoreOptions() store.Options {
	return store.Options{SQLite: s.SQLite, Postgres: s.Postgres}
}

// SecretsOpenTimeout leaves time to find an Azure credential or to unlock a keyring.
const SecretsOpenTimeout = 30 * time.Second
