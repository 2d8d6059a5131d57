package access

import (
	"context"
	"slices"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// endLostAccess revokes the grants and web sessions that depended on a
// membership which GitHub says is gone. Anything less certain revokes nothing.
func (c *Checker) endLostAccess(ctx context.Context, u *store.User) error {
	if !slices.ContainsFunc(u.Proof.Facts, func(f store.Fact) bool { return f.Ended() }) {
		return nil
	}
	if c.hasLeft(ctx, u, c.Site()) {
		_, err := c.EndAccess(ctx, u.ID, "membership_ended")
		return err
	}
	grants, err := c.opts.Store.Grants(ctx, store.Filter{UserID: u.ID}, time.Now())
	if err != nil {
		return err
	}
	for _, g := range grants {
		if c.hasLeft(ctx, u, c.opts.Resources[g.Resource]) {
			if _, err := c.Revoke(ctx, store.Filter{ID: g.ID}, "membership_ended"); err != nil {
				return err
			}
		}
	}
	return nil
}

// Departure returns the refusal for a user whom a current proof shows to fail
// the policy, or nil. It asks nobody.
func (c *Checker) Departure(ctx context.Context, userID int64, policy Policy) error {
	if u, err := c.opts.Store.User(ctx, userID); err == nil {
		e := c.evidence(userID, &u.Proof, time.Now())
		if verdict := c.judge(ctx, &e, policy); refusal.Is(verdict, refusal.Refused) {
			return verdict
		}
	}
	return nil
}

// EndAccess revokes all of a user's grants and web sessions.
func (c *Checker) EndAccess(ctx context.Context, userID int64, reason string) ([]store.Grant, error) {
	if _, err := c.opts.Store.UpdateUser(ctx, userID, func(u *store.User) { u.SessionEpoch++ }); err != nil {
		return nil, err
	}
	return c.Revoke(ctx, store.Filter{UserID: userID}, reason)
}

// Revoke ends the grants that f selects, and puts each in the audit log. It
// carries on if the caller leaves.
func (c *Checker) Revoke(ctx context.Context, f store.Filter, reason string) ([]store.Grant, error) {
	ctx = context.WithoutCancel(ctx)
	ended, err := c.opts.Store.RevokeGrants(ctx, f)
	for _, g := range ended {
		c.opts.Audit.Record(ctx, audit.Event{Name: "revocation", UserID: g.UserID, Login: c.LoginOf(ctx, g.UserID),
			Client: g.ClientID, Grant: g.ID, Resource: g.Resource, Reason: reason})
	}
	return ended, err
}

// LoginOf returns a user's last known login, for display, or "".
func (c *Checker) LoginOf(ctx context.Context, userID int64) string {
	u, err := c.opts.Store.User(ctx, userID)
	if err != nil {
		return ""
	}
	return u.Proof.Login
}
