package bearer

import (
	"crypto/sha256"

	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/throttle"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
	"github.com/orglatch/orglatch/caddymodule/internal/workflow"
)

// Chain identifies callers by one config.
type Chain struct {
	Issuer string
	// Keys are the automation keys, by their SHA-256, so that the time of a look-up
	// tells nothing about them.
	Keys               map[[sha256.Size]byte]Key
	AcceptGitHubTokens bool
	// Workflows is nil in a config with no workflow block.
	Workflows *workflow.Service

	Keyring  *token.Keyring
	Verified *Verified
	Store    *store.Store
	Members  *membership.Service
	Limiter  *throttle.Limiter
	Metrics  *audit.Metrics
}

func unknown() error {
	return refusal.New(refusal.InvalidToken, "unknown_bearer", "The bearer is not a valid automation key or token of this gateway. Sign in again, or check the key.")
}
