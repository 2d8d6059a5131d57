package membership

import (
	"context"
	"time"

	"go.uber.org/zap"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

const (
	// patience is how long a request waits for GitHub. The round then goes on alone.
	patience = 6 * time.Second
	// maxRounds bounds what one request asks, should answers keep being overtaken.
	maxRounds = 3
)

var errOutOfPatience = refusal.Down("github_down", "GitHub", github.ErrSilent)

// Authorize decides whether a caller passes a policy at now, by this host's clock.
// While the proof is current, it reads memory only.
func (s *Service) Authorize(ctx context.Context, caller *Caller, policy access.Policy, now time.Time) (access.Pass, error) {
	u, err := s.opts.Store.User(ctx, caller.UserID)
	if err != nil {
		return access.Pass{}, err
	}
	now = now.Add(s.opts.Store.ClockOffset())
	q := access.Question{Record: u, Bearer: caller.bearer(), Policy: policy, Terms: s.names.terms.Load(), Now: now}
	d := access.Decide(q)

	// A token can arrive here ahead of the news of its sign-in on another replica.
	if d.Outcome != access.Passed && caller.Claims != nil && now.Unix()-caller.Claims.IssuedAt <= 1 {
		if newer, err := s.opts.Store.ReloadUser(ctx, u.ID); err == nil {
			q.Record = newer
			d = access.Decide(q)
		}
	}
	if d.Outcome == access.Undecided || len(d.Missing) > 0 {
		q, d, err = s.awaitFacts(ctx, *caller, q)
	}
	switch {
	case err != nil:
		return access.Pass{}, err
	case d.Outcome == access.Refused:
		return access.Pass{}, d.Refusal
	case d.Aging:
		s.renewInBackground(ctx, caller, q)
	case d.Pass.Unchecked:
		s.warnOfUncheckedKey(caller)
	}
	return d.Pass, nil
}

// AuthorizeIssuance decides whether a user may get a new token. Unlike a token
// in hand, that is never covered by the proof from before a sign-out.
func (s *Service) AuthorizeIssuance(ctx context.Context, userID int64, policy access.Policy) (access.Pass, error) {
	// Another replica may have changed the record a moment ago.
	if _, err := s.opts.Store.ReloadUser(ctx, userID); err != nil {
		return access.Pass{}, err
	}
	return s.Authorize(ctx, &Caller{Kind: access.NewToken, UserID: userID}, policy, s.opts.Now())
}

// Departure returns the refusal for a user whose record shows that they fail the
// policy, or nil. It asks nobody.
func (s *Service) Departure(ctx context.Context, userID int64, policy access.Policy) error {
	u, err := s.opts.Store.User(ctx, userID)
	if err != nil {
		return nil //nolint:nilerr // Then no departure is known.
	}
	// The record is read as if its user still had a token, since a sign-out hides nothing here.
	linked := *u
	linked.Link, linked.Blocked = access.Linked, false
	d := access.Decide(access.Question{Record: &linked, Policy: policy, Terms: s.names.terms.Load(), Now: s.now()})
	if d.Outcome == access.Refused && d.Refusal.Kind == refusal.Refused {
		return d.Refusal
	}
	return nil
}

func (s *Service) sourceOf(caller *Caller) source {
	if caller.Kind == access.GitHubToken {
		return rawToken{s, caller.Bearer, caller.Digest}
	}
	return storedToken{s, caller.UserID}
}

func (s *Service) renewInBackground(ctx context.Context, caller *Caller, q access.Question) {
	src := s.sourceOf(caller)
	inquiry := s.inquiries.hold(src.key())
	defer inquiry.release()
	s.startRound(ctx, src, inquiry.claimIdle(access.Aging(q)))
}

func (s *Service) warnOfUncheckedKey(caller *Caller) {
	warned, id := &s.opts.Memory.warned, [2]string{string(caller.Kind), caller.Client}
	if _, done := warned.Load(id); done {
		return
	}
	what, field := "automation key", "key"
	if caller.Kind == access.Workflow {
		what, field = "workflow", "workflow"
	}
	if _, done := warned.LoadOrStore(id, true); !done {
		s.opts.Log.Warn("this "+what+" would outlive its user's membership, because the gateway has no GitHub token to check it with. Have the user sign in once, or give the github block a private_key",
			zap.String(field, caller.Client), zap.String("login", caller.Login))
	}
}
