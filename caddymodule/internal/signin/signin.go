// Package signin takes users through GitHub's sign-in, for MCP clients and for
// the gateway's web routes, and ends what it started.
package signin

import (
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/throttle"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// CallbackPath is where GitHub sends the browser back, in every flow.
const CallbackPath = "/auth/github/callback"

// WebhookPath is where GitHub sends its deliveries.
const WebhookPath = "/auth/github/webhook"

// AccountPath is the page of a user's connected clients.
const AccountPath = "/auth/account"

// SignInAgainPath makes a browser sign in at GitHub even if it has done so lately.
// It is how the user of a client that would not ask replaces their stored token.
const SignInAgainPath = AccountPath + "?sign_in=again"

// A flow is why a browser was sent to GitHub. Its name starts the state parameter, so
// that even an expired sign-in ends in the right place.
const (
	flowMCP     = "mcp"
	flowWeb     = "web"
	flowAccount = "account"
)

// maxBody bounds the small forms that browsers post here.
const maxBody = 4 << 10

// Finisher ends a trip to GitHub, given the payload that it began with, and GitHub's
// token or why there is none. It returns where the browser goes next, or "" if the
// gateway must show the refusal itself, and the refusal, if any.
type Finisher func(ctx context.Context, payload string, t github.Token, failure error) (next string, err error)

// Members decides who may sign in, and ends their access. Its errors are refusals.
type Members interface {
	// Site returns the policy that everybody must pass.
	Site() access.Policy
	// Admit checks a user who has just signed in at GitHub.
	Admit(ctx context.Context, in membership.SignIn) (*access.Record, error)
	// AuthorizeIssuance decides whether a user may get a new token now.
	AuthorizeIssuance(ctx context.Context, userID int64, policy access.Policy) (access.Pass, error)
	// Revoke ends the grants that f selects, audits each, and returns them.
	Revoke(ctx context.Context, f store.Filter, reason string) ([]store.Grant, error)
	// HandleWebhook acts on a delivery's claim that a user has lost something.
	HandleWebhook(ctx context.Context, n membership.Notice) error
	// AsksApp reports whether GitHub can be asked as the app.
	AsksApp() bool
	// SignOut gives up the user's GitHub token.
	SignOut(ctx context.Context, userID int64) error
}

// Listing is an MCP server on the account page, for the users who pass its policy.
type Listing struct {
	Server pages.Server
	Policy access.Policy
}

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
	// Listings are the site's MCP servers.
	Listings []Listing

	Store   *store.Store
	GitHub  *github.Client
	Members Members
	Pages   *pages.Pages
	Keyring *token.Keyring

	Audit *audit.Log
	Log   *zap.Logger

	// Each address has a budget for the trips that it begins, one for its failed
	// requests, and one for its codes that GitHub rejects.
	SignIns, Failures, RejectedCodes *throttle.Limiter
}
