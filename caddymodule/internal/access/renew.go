package access

import (
	"context"
	"errors"
	"strconv"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/singleflight"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

const (
	// patience is how long a request waits for a renewal, which then goes on alone.
	patience = 6 * time.Second
	// After freeRetries failures in a row, a renewal rests between attempts.
	freeRetries = 3
	retryPause  = time.Second
	maxFailing  = 20_000
)

type renewal func(context.Context) (survey, error)

// renewals runs one renewal per user or raw token, however many requests wait.
type renewals struct {
	flights  *singleflight.Group
	failures *lru.Cache[string, failure]
}

type failure struct {
	err   error
	count int
	at    time.Time
}

func newRenewals() renewals {
	failures, _ := lru.New[string, failure](maxFailing) // Fails only for a size below 1.
	return renewals{&singleflight.Group{}, failures}
}

func (r renewals) failing(key string) bool { return r.failures.Contains(key) }

// start renews in the background.
func (r renewals) start(ctx context.Context, key string, renew renewal) {
	if last, _ := r.failures.Get(key); time.Since(last.at) > retryPause {
		r.join(ctx, key, renew)
	}
}

func (r renewals) wait(ctx context.Context, key string, renew renewal) (survey, error) {
	if last, _ := r.failures.Get(key); last.count >= freeRetries && time.Since(last.at) < retryPause {
		return survey{}, last.err
	}
	waiting, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	s, err := await[survey](waiting, r.join(ctx, key, renew))
	if ctx.Err() == nil && waiting.Err() != nil && err != nil {
		err = refusal.Down("github_down", "GitHub", err)
	}
	return s, err
}

func (r renewals) join(ctx context.Context, key string, renew renewal) <-chan singleflight.Result {
	return r.flights.DoChan(key, func() (any, error) {
		s, err := renew(context.WithoutCancel(ctx))
		outage := s.gaps
		if _, classified := errors.AsType[*refusal.Error](err); classified && refusal.Is(err, refusal.Unavailable) {
			outage = err
		}
		if outage == nil {
			r.failures.Remove(key)
		} else {
			last, _ := r.failures.Get(key)
			r.failures.Add(key, failure{outage, last.count + 1, time.Now()})
		}
		return s, err
	})
}

func userFlight(id int64) string { return strconv.FormatInt(id, 10) }

// userRenewal asks GitHub with the user's stored token and records the answer.
func (c *Checker) userRenewal(id int64) renewal {
	return func(ctx context.Context) (survey, error) {
		u, err := c.opts.Store.ReloadUser(ctx, id)
		if err != nil {
			return survey{}, err
		}
		token, err := c.opts.Custody.Token(ctx, u)
		if err != nil {
			return survey{}, err
		}
		s, err := c.ask(ctx, token, id, u.Proof)
		// Giving a token up signs its user out, so one stray 401 is not enough.
		if errors.Is(err, github.ErrBadToken) {
			s, err = c.ask(ctx, token, id, u.Proof)
		}
		if errors.Is(err, github.ErrBadToken) {
			if token, err = c.opts.Custody.Replace(ctx, id, token); err != nil {
				return survey{}, err
			}
			if s, err = c.ask(ctx, token, id, u.Proof); errors.Is(err, github.ErrBadToken) {
				err = c.opts.Custody.Discard(ctx, id, token)
			}
		}
		if err != nil {
			return survey{}, err
		}
		return s, c.record(ctx, s)
	}
}

// record adds a survey to the user's proof, and ends what the user no longer
// qualifies for. One with gaps ends nothing: it may lack the group that they moved to.
func (c *Checker) record(ctx context.Context, s survey) error {
	u, err := c.opts.Store.UpdateUser(ctx, s.userID, func(u *store.User) { u.Proof = u.Proof.Merge(s.proof) })
	if err != nil || s.gaps != nil {
		return err
	}
	return c.endLostAccess(ctx, u)
}

// LastLook renews a user's proof before their token is given up, so that signing
// out cannot hide a departure that has happened already. It is the best that can
// be done: a sign-out must work while GitHub is down.
func (c *Checker) LastLook(ctx context.Context, userID int64) {
	if len(c.groups) > 0 {
		_, _ = c.renewals.wait(ctx, userFlight(userID), c.userRenewal(userID))
	}
}
