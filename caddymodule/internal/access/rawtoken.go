package access

import (
	"context"
	"errors"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/throttle"
)

const (
	maxRawTokens = 150_000
	maxRejected  = 20_000
	// maxFailedLookups is per minute.
	maxFailedLookups = 1000
	rejectedFor      = time.Minute
)

// Memory is what a Checker hands on to its successor at a config reload.
type Memory struct {
	// Good and rejected raw tokens are kept apart, by digest, so that junk cannot
	// push out the good ones.
	good     *lru.Cache[[32]byte, *rawProof]
	rejected *lru.Cache[[32]byte, time.Time]
	// strangers bounds the failed look-ups from all addresses together.
	strangers *throttle.Limiter
	// warned has the names of the automation keys that the log has warned of.
	warned sync.Map
}

// NewMemory returns an empty Memory.
func NewMemory() *Memory {
	good, _ := lru.New[[32]byte, *rawProof](maxRawTokens) // These fail only for a size below 1.
	rejected, _ := lru.New[[32]byte, time.Time](maxRejected)
	return &Memory{good: good, rejected: rejected, strangers: throttle.New(maxFailedLookups, time.Minute, func(context.Context) string { return "" })}
}

// rawProof is what a raw GitHub token has proven by itself. It is never mixed
// with its user's stored proof, so a weak token gains nothing from a strong one.
type rawProof struct {
	userID int64
	proof  store.Proof
}

// RecallToken fills in a caller whose raw GitHub token has been good before.
// Authorize decides whether that is recent enough.
func (c *Checker) RecallToken(caller *Caller) bool {
	raw, ok := c.opts.Memory.good.Get(caller.Digest)
	if ok {
		caller.Kind, caller.UserID, caller.Login, caller.raw = GitHubToken, raw.userID, raw.proof.Login, raw
	}
	return ok
}

// LookUpToken fills in a caller by asking GitHub about a raw token.
func (c *Checker) LookUpToken(ctx context.Context, caller *Caller) error {
	if at, ok := c.opts.Memory.rejected.Get(caller.Digest); ok && time.Since(at) < min(rejectedFor, c.opts.Recheck) {
		return badRawToken()
	}
	if c.opts.Memory.strangers.Take(ctx) != nil {
		return refusal.New(refusal.Throttled, "rate_limited", "The gateway has been sent too many unknown GitHub tokens to look up another right now. Wait and try again.")
	}
	if _, err := c.renewals.wait(ctx, string(caller.Digest[:]), c.rawRenewal(*caller)); err != nil {
		return err
	}
	c.opts.Memory.strangers.Refund(ctx)
	if !c.RecallToken(caller) {
		return badRawToken()
	}
	return nil
}

func (c *Checker) authorizeRaw(ctx context.Context, caller *Caller, u *store.User, policy Policy, now time.Time) (Pass, error) {
	e := c.evidence(u.ID, &caller.raw.proof, now)
	e.against = &u.Proof
	verdict := errStale
	if e.proof.At >= e.since {
		verdict = c.judge(ctx, &e, policy)
	}
	flight := func() string { return string(caller.Digest[:]) }
	if c.wantsRenewal(&e, verdict, flight) {
		renewed, err := c.renewals.wait(ctx, flight(), c.rawRenewal(*caller))
		if err == nil {
			e = e.including(&renewed.proof, renewed.proof.At)
			verdict = settled(c.judge(ctx, &e, policy), renewed.gaps)
		} else if verdict != nil || refusal.Is(err, refusal.InvalidToken) {
			verdict = err
		}
	} else if c.aging(&e, now) {
		c.renewals.start(ctx, flight(), c.rawRenewal(*caller))
	}
	if verdict != nil {
		return Pass{}, verdict
	}
	return c.pass(&e, u), nil
}

func (c *Checker) rawRenewal(caller Caller) renewal {
	return func(ctx context.Context) (survey, error) {
		memory, old := c.opts.Memory, &rawProof{}
		if known, ok := memory.good.Peek(caller.Digest); ok {
			old = known
		}
		s, err := c.ask(ctx, caller.Bearer, old.userID, old.proof)
		if errors.Is(err, github.ErrBadToken) {
			memory.good.Remove(caller.Digest)
			memory.rejected.Add(caller.Digest, time.Now())
			return survey{}, badRawToken()
		}
		if err != nil {
			return survey{}, err
		}
		s.proof = old.proof.Merge(s.proof)
		memory.good.Add(caller.Digest, &rawProof{s.userID, s.proof})
		return s, nil
	}
}

func badRawToken() error {
	return refusal.New(refusal.InvalidToken, "github_token_rejected", "GitHub does not accept this token. It may have expired or been revoked: make a new one.")
}
