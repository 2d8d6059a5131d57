package membership

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// waiter is a request that waits for facts about one token.
type waiter struct {
	s       *Service
	src     source
	inquiry *inquiry
	since   time.Time
	rounds  int
	// changed is closed when answers have come since the last look.
	changed <-chan struct{}
}

// newWaiter returns a waiter, whose inquiry the caller must release.
func (s *Service) newWaiter(src source) *waiter {
	w := &waiter{s: s, src: src, inquiry: s.inquiries.hold(src.key()), since: time.Now()}
	w.changed = w.inquiry.nextChange()
	return w
}

// pursue sees to it that GitHub is asked about what is missing, if it may be.
func (w *waiter) pursue(ctx context.Context, missing, aging []string) progress {
	p := w.inquiry.pursue(w.changed, missing, aging, w.since)
	if len(p.claimed) > 0 {
		w.rounds++
		w.s.startRound(ctx, w.src, p.claimed)
	}
	return p
}

// wait returns nil when more answers have come, or else why none will.
func (w *waiter) wait(ctx context.Context, p progress) error {
	switch {
	case !p.pending && len(p.failures) > 0:
		return p.failures[0]
	case !p.pending, w.rounds > maxRounds:
		return refusal.Down("github_down", "A current answer from GitHub", nil)
	}
	select {
	case <-w.changed:
		w.changed = w.inquiry.nextChange()
		return nil
	case <-time.After(patience - time.Since(w.since)):
		return errOutOfPatience
	case <-ctx.Done():
		return ctx.Err()
	}
}

// awaitFacts puts a question again whenever answers come, until it is decided.
func (s *Service) awaitFacts(ctx context.Context, caller Caller, q access.Question) (access.Question, access.Decision, error) {
	w := s.newWaiter(s.sourceOf(&caller))
	defer w.inquiry.release()
	q.WaitingSince = s.now()
	for {
		if err := s.updateQuestion(ctx, &caller, &q); err != nil {
			return q, access.Decision{}, err
		}
		d := access.Decide(q)
		if d.Outcome != access.Undecided && len(d.Missing) == 0 {
			return q, d, nil
		}
		if d.UnboundLogin != "" {
			_, err := s.names.resolve(ctx, name{userName, d.UnboundLogin})
			if err != nil && !errors.Is(err, github.ErrNoSuchName) {
				return q, d, err
			}
			q.LoginLookedUp = true
			continue
		}

		// While GitHub is known to fail, nobody waits who can pass without it.
		p := w.pursue(ctx, d.Missing, access.Aging(q))
		if passing, ok := passDespite(p.failures, q, d); ok {
			return q, passing, nil
		}
		switch err := w.wait(ctx, p); {
		case errors.Is(err, errOutOfPatience):
			return s.decideUnanswered(ctx, caller, q)
		case err != nil:
			return q, d, err
		}
	}
}

// decideUnanswered is for a request that has waited in vain. The record is read once
// more: it may show by now that GitHub was not silent, but refused the token.
func (s *Service) decideUnanswered(ctx context.Context, caller Caller, q access.Question) (access.Question, access.Decision, error) {
	if err := s.updateQuestion(ctx, &caller, &q); err != nil {
		return q, access.Decision{}, err
	}
	q.GitHubSilent = true
	d := access.Decide(q)
	if d.Outcome == access.Undecided {
		return q, d, errOutOfPatience
	}
	return q, d, nil
}

// passDespite returns the pass that holds although GitHub has failed: one that did
// not need the answers, or one that outage_grace covers.
func passDespite(failures []error, q access.Question, d access.Decision) (access.Decision, bool) {
	if len(failures) == 0 {
		return d, false
	}
	if d.Outcome != access.Passed {
		q.GitHubSilent = !slices.ContainsFunc(failures, func(err error) bool { return !errors.Is(err, github.ErrSilent) })
		d = access.Decide(q)
	}
	return d, d.Outcome == access.Passed
}

// updateQuestion brings in what has been learnt since the question was last put.
func (s *Service) updateQuestion(ctx context.Context, caller *Caller, q *access.Question) (err error) {
	if caller.Kind == access.GitHubToken && !s.RecallToken(caller) {
		if err := s.rejection(caller); err != nil {
			return err
		}
	}
	q.Record, err = s.opts.Store.User(ctx, caller.UserID)
	q.Bearer, q.Terms, q.Now = caller.bearer(), s.names.terms.Load(), s.now()
	return err
}

// LookUpToken fills in a caller by asking GitHub about a raw token.
func (s *Service) LookUpToken(ctx context.Context, caller *Caller) error {
	if err := s.rejection(caller); err != nil {
		return err
	}
	if s.opts.Memory.strangers.Take(ctx) != nil {
		return refusal.New(refusal.Throttled, "rate_limited", "The gateway has been sent too many unknown GitHub tokens to look up another right now. Wait and try again.")
	}
	w := s.newWaiter(rawToken{s, caller.Bearer, caller.Digest})
	defer w.inquiry.release()
	for !s.RecallToken(caller) {
		if err := s.rejection(caller); err != nil {
			return err
		}
		if err := w.wait(ctx, w.pursue(ctx, []string{access.Account}, s.allFacts())); err != nil {
			return err
		}
	}
	s.opts.Memory.strangers.Refund(ctx)
	return nil
}
