package access

import (
	"cmp"
	"context"
	"errors"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// authorizeUnlinked judges a user for whom GitHub cannot be asked.
func (c *Checker) authorizeUnlinked(ctx context.Context, caller *Caller, u *store.User, policy Policy, now time.Time) (Pass, error) {
	e := c.evidence(u.ID, &store.Proof{Login: cmp.Or(u.Proof.Login, caller.Login)}, now)
	switch {
	case caller.Kind == AutomationKey:
		if c.seemsToHaveLeft(ctx, u) {
			return Pass{}, refusal.New(refusal.Refused, "not_member", "This key acts as %s, who was last seen not to be a member. If they have rejoined, they must sign in with GitHub once.", e.proof.Login)
		}
		c.warnUnchecked(caller)
		// The key is the operator's own grant, which stands in for the site's rule.
		policy = policy[1:]
	case caller.Kind == OAuth && u.Link == store.SignedOut && caller.Claims.IssuedAt <= u.SignedOutAt.Unix() && now.Unix() < caller.Claims.Expires:
		// The one exception to recheck: the proof that held at sign-out covers the
		// access tokens then in hand, so that the user can sign in again with them.
		e = c.evidence(u.ID, &u.Proof, u.SignedOutAt)
	}
	switch verdict := c.judge(ctx, &e, policy); {
	case verdict == nil:
		return c.pass(&e, u), nil
	case !errors.Is(verdict, errStale):
		return Pass{}, verdict
	case caller.Kind == AutomationKey:
		return Pass{}, refusal.New(refusal.Unproven, "no_github_token", "This needs proof that %s is in an org or team, and the gateway has no GitHub token of theirs. They must sign in with GitHub once.", e.proof.Login)
	}
	return Pass{}, refusal.New(refusal.SignedOut, "signed_out", "You signed out of GitHub here, or GitHub revoked the sign-in, so your membership cannot be checked. Sign in again.")
}

func (c *Checker) warnUnchecked(caller *Caller) {
	if len(c.opts.Site.Groups) == 0 || c.opts.Site.Anyone {
		return
	}
	warned := &c.opts.Memory.warned
	if _, done := warned.Load(caller.Client); done {
		return
	}
	if _, done := warned.LoadOrStore(caller.Client, true); !done {
		c.opts.Log.Warn("this automation key would outlive its user's membership, because the gateway has no GitHub token to check it with. Have the user sign in once",
			zap.String("key", caller.Client), zap.String("login", caller.Login))
	}
}
