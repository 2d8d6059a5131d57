// Package oauth is the authorization server: metadata, client registration,
// consent, codes, tokens and revocation.
package oauth

import (
	"context"
	"net/http"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/throttle"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
	"github.com/orglatch/orglatch/caddymodule/internal/workflow"
)

// The paths of the endpoints.
const (
	AuthorizePath  = "/oauth/authorize"
	TokenPath      = "/oauth/token"
	RegisterPath   = "/oauth/register"
	RevokePath     = "/oauth/revoke"
	JWKSPath       = "/oauth/jwks"
	DevicePath     = "/oauth/device"
	IntrospectPath = "/oauth/introspect"
	// DevicePagePath is where a user enters a device's code.
	DevicePagePath = "/auth/device"
)

// Settings is the part of the config that concerns this package alone.
type Settings struct {
	Redirects Redirects
	// AdvertiseIss lists the iss parameter (RFC 9207) in the metadata. It is sent either way.
	AdvertiseIss bool
	// Documents fetches client ID metadata documents. It is nil while they are off.
	Documents *Fetcher
	// Introspects says that some resource has an introspection line.
	Introspects bool
	// Devices is nil while the device grant is off.
	Devices *Devices

	AccessTTL time.Duration
	// A grant ends RefreshIdle after its last refresh, and RefreshAbsolute after its sign-in.
	RefreshIdle, RefreshAbsolute time.Duration
	// RefreshGrace is how long a client may retry with the refresh token that it has just spent.
	RefreshGrace time.Duration
}

// Members decides who may have tokens, and ends their grants. Its errors are refusals.
type Members interface {
	// Admit checks a user who has just signed in at GitHub.
	Admit(ctx context.Context, in membership.SignIn) (*access.Record, error)
	// AuthorizeIssuance decides whether a user may get a new token now.
	AuthorizeIssuance(ctx context.Context, userID int64, policy access.Policy) (access.Pass, error)
	// Revoke ends the grants that f selects, audits each, and returns them.
	Revoke(ctx context.Context, f store.Filter, reason string) ([]store.Grant, error)
	// LoginOf returns a user's last known login, or "".
	LoginOf(ctx context.Context, userID int64) string
}

// Server is the authorization server of one issuer.
type Server struct {
	Settings
	Table *resource.Table
	// GitHubScopes are shown on the consent page.
	GitHubScopes []string
	// ToGitHub sends the browser to sign in. The payload comes back to Finish.
	ToGitHub func(w http.ResponseWriter, r *http.Request, payload string) error

	// Workflows is nil in a config with no workflow block.
	Workflows *workflow.Service

	Store   *store.Store
	Keyring *token.Keyring
	Members Members
	Pages   *pages.Pages
	Audit   *audit.Log
	Log     *zap.Logger

	// Each address has a budget for registrations and authorization requests, and one for failures.
	SignIns, Failures *throttle.Limiter
	// Guesses counts the wrong user codes of each address.
	Guesses *throttle.Limiter
}

// charge counts a failed call to the token or revocation endpoint, and returns what
// to answer. Only failures count there, since hosted clients share addresses.
func (s *Server) charge(ctx context.Context, failure error) error {
	if refusal.Is(failure, refusal.Unavailable) {
		return failure
	}
	return s.Failures.Charge(ctx, failure)
}

// refuse answers a failed call to the token or revocation endpoint.
func (s *Server) refuse(w http.ResponseWriter, r *http.Request, event audit.Event, err error) {
	event.Name, event.Err = "refusal", err
	s.Audit.Record(r.Context(), event)
	if refusal.Is(err, refusal.InvalidClient) {
		w.Header().Set("WWW-Authenticate", `Basic realm="oauth"`) // RFC 6749 §5.2
	}
	refusal.Write(w, err)
}
