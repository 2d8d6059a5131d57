package access

import (
	"context"
	"slices"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// hasLeft reports whether the last that GitHub said, however long ago, fails the
// policy for certain. It takes a membership that has ended, so that a mistyped org
// in a new config refuses everybody but revokes nothing.
func (c *Checker) hasLeft(ctx context.Context, u *store.User, policy Policy) bool {
	e := evidence{userID: u.ID, proof: &u.Proof}
	ended := func(g Group) bool { return u.Proof.Fact(g.Key).Ended() || u.Proof.Fact(g.Org.Name).Ended() }
	return slices.ContainsFunc(policy, func(rule *Rule) bool {
		return slices.ContainsFunc(rule.Groups, ended) && refusal.Is(c.judgeRule(ctx, &e, rule), refusal.Refused)
	})
}

// seemsToHaveLeft is hasLeft for a user about whom GitHub cannot be asked. One
// known departure is then enough, unless something else still speaks for them.
func (c *Checker) seemsToHaveLeft(ctx context.Context, u *store.User) bool {
	left := false
	for _, g := range c.opts.Site.Groups {
		switch seen := u.Proof.Fact(g.Key).LastSeen(); {
		case seen == store.NotMember, u.Proof.Fact(g.Org.Name).LastSeen() == store.NotMember:
			left = true
		case seen == store.Member:
			return false
		}
	}
	if !left || c.opts.Site.Anyone {
		return false
	}
	named, _ := c.isNamed(ctx, &evidence{userID: u.ID, proof: &u.Proof}, c.opts.Site) // In doubt, the key stays stopped.
	return !named
}
