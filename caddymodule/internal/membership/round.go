package membership

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// gatherFor is how long the first answers of a round wait for the rest. They are
// then recorded together, or else a slow team holds up only who needs it.
const gatherFor = 250 * time.Millisecond

// source is a token with which GitHub can be asked: a user's stored one, or a raw one.
type source interface {
	// key names it among the inquiries.
	key() string
	// identify asks whose token it is. It returns errSettled if the outcome has been
	// recorded, and leaves nothing to ask: the token is gone, or its user suspended.
	identify(ctx context.Context) (*survey, error)
	record(ctx context.Context, v *survey, answer access.Proof) error
}

var errSettled = errors.New("there is nothing more to ask")

// runRound asks GitHub about facts that have been claimed, and records the answers.
// The account always comes first: teams are asked about by login, and a token that
// GitHub refuses must not be sent thirty times, which would lock its user out.
func (s *Service) runRound(ctx context.Context, src source, q *inquiry, claimed []string) (firstErr error) {
	v, err := src.identify(ctx)
	if err != nil {
		if errors.Is(err, errSettled) {
			err = nil
		}
		outcomes := map[string]error{}
		for _, fact := range claimed {
			outcomes[fact] = err
		}
		q.finish(outcomes)
		return err
	}

	results, outcomes := v.askGroups(ctx, claimed), map[string]error{access.Account: nil}
	for more := true; more; clear(outcomes) {
		var batch []result
		batch, more = gather(results, len(outcomes) > 0)
		answer := v.account
		for _, r := range batch {
			outcomes[r.fact.Group] = asOutage(r.err)
			if r.err == nil {
				answer.Facts = append(answer.Facts, r.fact)
			}
		}
		if len(outcomes) == 0 {
			break
		}
		err := src.record(ctx, v, answer)
		for fact := range outcomes {
			outcomes[fact] = cmp.Or(outcomes[fact], err)
			firstErr = cmp.Or(firstErr, outcomes[fact])
		}
		maps.DeleteFunc(outcomes, func(fact string, _ error) bool { return !slices.Contains(claimed, fact) })
		q.finish(outcomes)
	}
	return firstErr
}

// gather returns the next results, and whether more are to come. It waits for the
// first as long as it takes, unless the caller has an answer in hand.
func gather(results <-chan result, inHand bool) (batch []result, more bool) {
	var enough <-chan time.Time
	if inHand {
		enough = time.After(gatherFor)
	}
	for {
		select {
		case r, open := <-results:
			if !open {
				return batch, false
			}
			if len(batch) == 0 {
				enough = time.After(gatherFor)
			}
			batch = append(batch, r)
		case <-enough:
			return batch, true
		}
	}
}

// asOutage covers a token that GitHub stops taking in the middle of a round. The
// next round finds out why.
func asOutage(err error) error {
	if errors.Is(err, github.ErrBadToken) || errors.Is(err, github.ErrSuspended) {
		return tokenInDoubt()
	}
	return err
}

func tokenInDoubt() error {
	return refusal.New(refusal.Unavailable, "github_token_doubted", "GitHub has just refused your GitHub token, which it sometimes does by mistake. Keep your tokens and try again in a few seconds.")
}

// startRound is runRound in the background, where it outlives the request.
func (s *Service) startRound(ctx context.Context, src source, claimed []string) {
	if len(claimed) == 0 {
		return
	}
	q := s.inquiries.hold(src.key())
	go func() {
		defer q.release()
		ctx := context.WithoutCancel(ctx)
		if userID := s.appStandsIn(ctx, src); userID != 0 {
			s.runAppRound(ctx, userID, q, claimed)
			return
		}
		_ = s.runRound(ctx, src, q, claimed) // The inquiry has the failures.
	}()
}

// askNow runs a round of its own: one that is under way may have asked before the
// change that this is about.
func (s *Service) askNow(ctx context.Context, src source, groups []string) error {
	facts := slices.Compact(slices.Sorted(slices.Values(append([]string{access.Account}, groups...))))
	q := s.inquiries.hold(src.key())
	defer q.release()
	q.claimAll(facts)
	return s.runRound(context.WithoutCancel(ctx), src, q, facts)
}
