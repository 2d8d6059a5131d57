package membership

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/audit"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// SignIn is a GitHub token that a user has just granted.
type SignIn struct {
	Token  github.Token
	Policy access.Policy
	// OnlyUserID, if set, is the one account that may have granted it.
	OnlyUserID int64
	// Flow, Client and Resource are for the audit log.
	Flow, Client, Resource string
}

// Admit checks a sign-in against its policy, on GitHub's answers to the new token
// alone. Only if it passes does that token become the user's stored one.
func (s *Service) Admit(ctx context.Context, in SignIn) (*access.Record, error) {
	event := audit.Event{Name: "sign_in", Client: in.Client, Resource: in.Resource, Reason: in.Flow}
	var u *access.Record
	v, err := s.identify(ctx, in.Token.Access, 0, access.Proof{})
	switch {
	case errors.Is(err, github.ErrBadToken):
		err = refusal.New(refusal.Unproven, "github_token_rejected", "GitHub did not accept the token that it had just issued. Sign in again.")
	case errors.Is(err, github.ErrSuspended):
		err = access.Suspended()
	case err == nil:
		event.UserID, event.Login = v.userID, v.account.Login
		u, err = s.admit(ctx, in, v)
	}
	event.Err = err
	s.opts.Audit.Record(ctx, event)
	if refusal.Is(err, refusal.Refused) {
		s.discard(ctx, in.Token)
	}
	return u, err
}

// discard revokes a token that nobody else has. GitHub keeps ten per user, so unused
// ones would push out the stored one.
func (s *Service) discard(ctx context.Context, t github.Token) {
	go func() { _ = s.opts.GitHub.Revoke(context.WithoutCancel(ctx), t.Access) }()
}

func (s *Service) admit(ctx context.Context, in SignIn, v *survey) (*access.Record, error) {
	if in.OnlyUserID != 0 && v.userID != in.OnlyUserID {
		return nil, refusal.New(refusal.Refused, "other_account", "The code was approved by the GitHub account %s, which is not yours. Start again, and approve it with your own account.", v.account.Login)
	}
	u, err := s.opts.Store.ReloadUser(ctx, v.userID)
	if err != nil {
		return nil, err
	}
	answer, gap := v.askAll(ctx, u.Proof)

	switch d := s.decideOn(access.Record{ID: u.ID, Blocked: u.Blocked, Link: access.Linked, Proof: answer}, in.Policy, answer.At); {
	case d.Outcome == access.Undecided:
		return nil, cmp.Or(gap, error(refusal.Down("github_down", "A current answer from GitHub", nil)))
	case d.Outcome == access.Refused && d.Refusal.Kind == refusal.SignedOut:
		// A scope was left out at GitHub. As a 401, that would send the client round for ever.
		return nil, refusal.New(refusal.Refused, d.Refusal.Cause, "%s", d.Refusal.Description)
	case d.Outcome == access.Refused:
		return nil, cmp.Or(s.noteDepartures(ctx, u, answer), error(d.Refusal))
	}
	if kept := s.betterStoredToken(ctx, u, answer, in.Policy); kept != nil {
		s.discard(ctx, in.Token)
		return kept, nil
	}

	ctx = context.WithoutCancel(ctx)
	err = s.opts.Custody.Save(ctx, u.ID, in.Token, func(version int64) (err error) {
		u, err = s.apply(ctx, v.userID, SignedIn{answer, version})
		return err
	})
	s.inquiries.forgetFailures(storedToken{s, v.userID}.key())
	return u, err
}

// askAll asks about every group, with no ETag, since those on record are another
// token's. With the answers, it returns why one is missing, if one is.
func (v *survey) askAll(ctx context.Context, onRecord access.Proof) (answer access.Proof, gap error) {
	v.account.Revision, v.before.Facts = onRecord.Revision, slices.Clone(onRecord.Facts)
	for i := range v.before.Facts {
		v.before.Facts[i].ETag = ""
	}
	answer = v.account
	for r := range v.askGroups(ctx, v.s.allFacts()) {
		if r.err == nil {
			answer.Facts = append(answer.Facts, r.fact)
		}
		gap = cmp.Or(gap, asOutage(r.err))
	}
	return answer, gap
}

// decideOn judges a record whose answers were asked for at that time.
func (s *Service) decideOn(u access.Record, policy access.Policy, askedAt int64) access.Decision {
	return access.Decide(access.Question{Record: &u, Bearer: access.Bearer{Kind: access.NewToken}, Policy: policy,
		Terms: s.names.terms.Load(), Now: s.now(), WaitingSince: time.UnixMilli(askedAt), LoginLookedUp: true})
}

// noteDepartures records what a refused sign-in has shown for certain about a user
// we know. What its token could not prove says nothing about the stored one, and a
// stranger leaves no record.
func (s *Service) noteDepartures(ctx context.Context, u *access.Record, answer access.Proof) error {
	gone := slices.DeleteFunc(answer.Facts, func(f access.Fact) bool { return f.Standing != access.NotMember })
	if u.Seq == 0 || len(gone) == 0 {
		return nil
	}
	_, err := s.apply(ctx, u.ID, Answered{access.Proof{At: answer.At, Revision: answer.Revision, Facts: gone}})
	return err
}

// betterStoredToken returns the user's record if the stored token is worth more than
// the new one, which was issued without a SAML session that the stored one had.
func (s *Service) betterStoredToken(ctx context.Context, u *access.Record, answer access.Proof, policy access.Policy) *access.Record {
	provesMore := func(u *access.Record) bool {
		return u.Link == access.Linked && slices.ContainsFunc(answer.Facts, func(f access.Fact) bool {
			stored := u.Proof.Fact(f.Group)
			return f.Cause == access.CauseSAML && stored != nil && stored.Standing == access.Member
		})
	}
	// It may have died since it was last used.
	if !provesMore(u) || s.askNow(ctx, storedToken{s, u.ID}, s.allFacts()) != nil {
		return nil
	}
	u, err := s.opts.Store.ReloadUser(ctx, u.ID)
	if err != nil || !provesMore(u) || u.Proof.Token.Lacks(strings.Split(answer.Token.Scopes, ",")) != "" {
		return nil
	}
	if s.decideOn(*u, policy, answer.At).Outcome != access.Passed {
		return nil
	}
	return u
}
