// Package oauth is the authorization server: metadata, client registration,
// consent, codes, tokens and revocation.
package oauth

import (
	"net/http"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/pages"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/resource"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/throttle"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

// The paths of the endpoints.
const (
	AuthorizePath = "/oauth/authorize"
	TokenPath     = "/oauth/token"
	RegisterPath  = "/oauth/register"
	RevokePath    = "/oauth/revoke"
	JWKSPath      = "/oauth/jwks"
)

// Settings is the part of the config that concerns this package alone.
type Settings struct {
	Redirects    Redirects
	AdvertiseIss bool
	// Documents fetches client ID metadata documents. It is nil while they are off.
	Documents *Fetcher

	AccessTTL                    time.Duration
	RefreshIdle, RefreshAbsolute time.Duration
	RefreshGrace                 time.Duration
}

// Server is the authorization server of one issuer.
type Server struct {
	Settings
	Table *resource.Table
	// GitHubScopes are shown on the consent page.
	GitHubScopes []string
	// ToGitHub sends the browser to sign in. The payload comes back to Finish.
	ToGitHub func(w http.ResponseWriter, r *http.Request, payload string) error

	Store   *store.Store
	Keyring *token.Keyring
	Access  *access.Checker
	Pages   *pages.Pages
	Limiter *throttle.Limiter
	Audit   *audit.Log
	Log     *zap.Logger
}

// refuse answers a failed call to the token or revocation endpoint. Only
// failures count against the rate limit, since hosted clients share addresses.
func (s *Server) refuse(w http.ResponseWriter, r *http.Request, event audit.Event, err error) {
	if !refusal.Is(err, refusal.Unavailable) {
		err = s.Limiter.Charge(r.Context(), err)
	}
	event.Name, event.Err = "refusal", err
	s.Audit.Record(r.Context(), event)
	if refusal.Is(err, refusal.InvalidClient) {
		w.Header().Set("WWW-Authenticate", `Basic realm="oauth"`) // RFC 6749 §5.2
	}
	refusal.Write(w, err)
}
