// Package bearer finds out whom a request's bearer stands for. Start at [Chain.Identify].
package bearer

import (
	"context"
	"net/http"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/membership"
)

// Identify fills in caller from the Authorization header, trying the kinds of bearer
// in order. A token in the query or the body is never looked at. If a JWT of ours
// is refused, caller is filled in all the same, for the audit log.
func (c *Chain) Identify(ctx context.Context, h http.Header, caller *membership.Caller, now time.Time) (err error) {
	caller.Bearer, err = parse(h["Authorization"])
	if err != nil {
		return err
	}
	// A replica that has lost touch with the database may have missed a revocation.
	if err := c.Store.Current(now); err != nil {
		return err
	}
	caller.Digest = digest(caller.Bearer)
	key, isKey := c.Keys[caller.Digest]
	switch {
	case isKey:
		return c.automationKey(ctx, caller, key)
	case looksLikeJWT(caller.Bearer):
		return c.ourJWT(ctx, caller, now)
	case github.IsToken(caller.Bearer):
		return c.gitHubToken(ctx, caller)
	}
	return c.Limiter.Charge(ctx, unknown())
}

// Confirm identifies a caller again, perhaps under a newer config. It ignores a
// JWT's expiry, since a stream may outlast the token that opened it.
func (c *Chain) Confirm(ctx context.Context, caller *membership.Caller, now time.Time) error {
	if err := c.Store.Current(now); err != nil {
		return err
	}
	switch caller.Kind {
	case access.AutomationKey:
		key, isKey := c.Keys[caller.Digest]
		if !isKey {
			return unknown()
		}
		return c.automationKey(ctx, caller, key)
	case access.GitHubToken:
		return c.confirmGitHubToken(ctx, caller)
	default:
		return c.checkRevocation(ctx, caller.Claims)
	}
}

// NoteUse records when a grant was last used.
func (c *Chain) NoteUse(caller *membership.Caller, now time.Time) {
	if caller.Kind == access.OAuth {
		c.Store.NoteUse(caller.Claims.GrantID, now.Add(c.Store.ClockOffset()))
	}
}
