package bearer

import (
	"context"

	"github.com/orglatch/orglatch/caddymodule/internal/membership"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

func (c *Chain) gitHubToken(ctx context.Context, caller *membership.Caller) error {
	if !c.AcceptGitHubTokens {
		return refusal.New(refusal.InvalidToken, "github_tokens_off", "This gateway does not take GitHub tokens as bearers. Sign in with OAuth or use an automation key, or ask the operator to add accept_github_tokens.")
	}
	known := c.Members.RecallToken(caller)
	if known {
		c.Metrics.TokenCacheHit()
		return nil
	}
	c.Metrics.TokenCacheMiss()
	// The look-up is paid for in advance, so that a burst of junk cannot reach GitHub.
	if err := c.Limiter.Take(ctx); err != nil {
		return err
	}
	err := c.Members.LookUpToken(ctx, caller)
	if err == nil || refusal.Is(err, refusal.Unavailable) {
		c.Limiter.Refund(ctx)
	}
	return err
}

// confirmGitHubToken costs the caller's address nothing: the token has been good.
func (c *Chain) confirmGitHubToken(ctx context.Context, caller *membership.Caller) error {
	if !c.AcceptGitHubTokens {
		return unknown()
	}
	known := c.Members.RecallToken(caller)
	if known {
		return nil
	}
	return c.Members.LookUpToken(ctx, caller)
}
