package access

import (
	"context"
	"errors"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// SignIn is a GitHub token that a user has just granted.
type SignIn struct {
	Token  github.Token
	Policy Policy
	// OnlyUserID, if set, is the one account that may have granted it.
	OnlyUserID int64
	// Flow, Client and Resource are for the audit log.
	Flow, Client, Resource string
}

// Admit checks a sign-in against its policy with a new proof. Only if it passes
// does the token become the user's stored one.
func (c *Checker) Admit(ctx context.Context, in SignIn) (u *store.User, err error) {
	s, err := c.ask(ctx, in.Token.Access, 0, store.Proof{})
	defer func() {
		c.opts.Audit.Record(ctx, audit.Event{Name: "sign_in", UserID: s.userID, Login: s.proof.Login,
			Client: in.Client, Resource: in.Resource, Reason: in.Flow, Err: err})
		// GitHub keeps ten tokens per user, so refused ones would push out the stored one.
		if refusal.Is(err, refusal.Refused) {
			go func() { _ = c.opts.GitHub.Revoke(context.WithoutCancel(ctx), in.Token.Access) }() // Nobody else has it.
		}
	}()
	if errors.Is(err, github.ErrBadToken) {
		return nil, refusal.New(refusal.Unproven, "github_token_rejected", "GitHub did not accept the token that it had just issued. Sign in again.")
	}
	if err != nil {
		return nil, err
	}
	if in.OnlyUserID != 0 && s.userID != in.OnlyUserID {
		return nil, refusal.New(refusal.Refused, "other_account", "The code was approved by the GitHub account %s, which is not yours. Start again, and approve it with your own account.", s.proof.Login)
	}
	if u, err = c.opts.Store.ReloadUser(ctx, s.userID); err != nil {
		return nil, err
	}
	if u.Blocked {
		return nil, blocked()
	}
	e := c.evidence(s.userID, &s.proof, time.Now()).including(&s.proof, s.proof.At)
	if verdict := settled(c.judge(ctx, &e, in.Policy), s.gaps); verdict != nil {
		// A departure is news about a user we know. A stranger leaves no record.
		if u.Known() && refusal.Is(verdict, refusal.Refused) {
			if err := c.record(ctx, s); err != nil {
				return nil, err
			}
		}
		return nil, verdict
	}
	if u, err = c.opts.Custody.Save(ctx, s.userID, in.Token, s.proof); err != nil || s.gaps != nil {
		return u, err
	}
	return u, c.endLostAccess(ctx, u)
}
