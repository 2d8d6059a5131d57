package access

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/custody"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// Authorize decides whether a caller passes a policy at now. While the proof is
// current, it reads memory only and never looks at ctx.
func (c *Checker) Authorize(ctx context.Context, caller *Caller, policy Policy, now time.Time) (Pass, error) {
	u, err := c.opts.Store.User(ctx, caller.UserID)
	if err != nil {
		return Pass{}, err
	}
	pass, err := c.authorize(ctx, caller, u, policy, now)
	// A token can arrive here ahead of the news of its sign-in on another replica.
	if err != nil && caller.Claims != nil && now.Unix()-caller.Claims.IssuedAt <= 1 && !refusal.Is(err, refusal.Unavailable) {
		if newer, reloadErr := c.opts.Store.ReloadUser(ctx, u.ID); reloadErr == nil && newer.NewerThan(u) {
			return c.authorize(ctx, caller, newer, policy, now)
		}
	}
	return pass, err
}

// AuthorizeIssuance decides whether a user may get a new token. Unlike a token
// in hand, that is never covered by the proof from before a sign-out.
func (c *Checker) AuthorizeIssuance(ctx context.Context, userID int64, policy Policy) (Pass, error) {
	u, err := c.opts.Store.ReloadUser(ctx, userID)
	if err != nil {
		return Pass{}, err
	}
	return c.authorize(ctx, &Caller{UserID: userID}, u, policy, time.Now())
}

func (c *Checker) authorize(ctx context.Context, caller *Caller, u *store.User, policy Policy, now time.Time) (Pass, error) {
	switch {
	case u.Blocked:
		return Pass{}, blocked()
	case caller.Kind == GitHubToken:
		return c.authorizeRaw(ctx, caller, u, policy, now)
	case u.Link != store.Linked:
		return c.authorizeUnlinked(ctx, caller, u, policy, now)
	}
	e := c.evidence(u.ID, &u.Proof, now)
	verdict := c.judge(ctx, &e, policy)
	if c.wantsRenewal(&e, verdict, func() string { return userFlight(u.ID) }) {
		renewed, err := c.renewals.wait(ctx, userFlight(u.ID), c.userRenewal(u.ID))
		if err != nil && !errors.Is(err, custody.ErrNoToken) && verdict != nil {
			return Pass{}, err
		}
		if u, err = c.opts.Store.User(ctx, u.ID); err != nil {
			return Pass{}, err
		}
		if u.Blocked || u.Link != store.Linked {
			return c.authorize(ctx, caller, u, policy, now)
		}
		e = e.including(&u.Proof, cmp.Or(renewed.proof.At, math.MaxInt64))
		verdict = settled(c.judge(ctx, &e, policy), renewed.gaps)
	} else if c.aging(&e, now) {
		c.renewals.start(ctx, userFlight(u.ID), c.userRenewal(u.ID))
	}
	if verdict != nil {
		return Pass{}, verdict
	}
	return c.pass(&e, u), nil
}

// wantsRenewal reports whether the request should wait for GitHub: because the
// verdict needs it, or to name the groups of a caller who passes without them.
func (c *Checker) wantsRenewal(e *evidence, verdict error, flight func() string) bool {
	if verdict != nil {
		return errors.Is(verdict, errStale)
	}
	return len(c.groups) > 0 && c.oldest(e.proof) < e.since && !c.renewals.failing(flight())
}

// aging reports whether a proof is past half its life. Renewing it then, in the
// background, means that an active user never waits for GitHub. Where no rule needs
// a proof, it still finds a revoked token or a new login.
func (c *Checker) aging(e *evidence, now time.Time) bool {
	return c.oldest(e.proof) < now.Add(-c.opts.Recheck/2).UnixMilli()
}

// settled turns a verdict that is still open after asking into an outage.
func settled(verdict, gaps error) error {
	if !errors.Is(verdict, errStale) {
		return verdict
	}
	if gaps != nil {
		return gaps
	}
	return refusal.Down("github_down", "A current answer from GitHub", verdict)
}

func blocked() error {
	return refusal.New(refusal.Refused, "blocked", "The gateway's operator has blocked this GitHub account. Ask them to unblock it.")
}
