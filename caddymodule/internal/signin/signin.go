// Package signin takes users through GitHub's sign-in, for MCP clients and for
// the gateway's web routes, and ends what it started.
package signin

import (
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/custody"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/throttle"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// Server serves the sign-in routes of one issuer.
type Server struct {
	Issuer     string
	SessionTTL time.Duration
	// HasWebApp says whether anything is served at /, where the web flow ends.
	HasWebApp bool
	// Scopes are the ones asked of GitHub.
	Scopes []string
	// WebhookSecret is "" while webhooks are off.
	WebhookSecret string
	// FinishMCP ends a trip that BeginMCP started.
	FinishMCP Finisher

	Store   *store.Store
	GitHub  *github.Client
	Access  *access.Checker
	Pages   *pages.Pages
	Limiter *throttle.Limiter
	Keyring *token.Keyring
	Custody *custody.Keeper
	Audit   *audit.Log
	Log     *zap.Logger
}
