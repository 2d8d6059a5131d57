package membership

import (
	"context"
	"crypto/rand"
	"errors"
	"slices"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/throttle"
)

const (
	maxRawTokens = 150_000
	maxRejected  = 20_000
	// maxFailedLookups is per minute.
	maxFailedLookups = 1000
	rejectedFor      = time.Minute
)

// Memory is what a Service hands on to its successor at a config reload.
type Memory struct {
	// Good and rejected raw tokens are kept apart, by digest, so that junk cannot
	// push out the good ones.
	good     *lru.Cache[[32]byte, *rawProof]
	rejected *lru.Cache[[32]byte, rejection]
	// merging lets one answer at a time change a good token's proof.
	merging sync.Mutex
	// strangers bounds the failed look-ups from all addresses together.
	strangers *throttle.Limiter
	// warned has the keys and workflows that the log has warned of.
	warned sync.Map
	clock  clockWatch
	// sweeper names this process in the sweep's lease.
	sweeper string
}

type rejection struct {
	refusal error
	until   time.Time
}

// NewMemory returns an empty Memory.
func NewMemory() *Memory {
	good, _ := lru.New[[32]byte, *rawProof](maxRawTokens) // These fail only for a size below 1.
	rejected, _ := lru.New[[32]byte, rejection](maxRejected)
	return &Memory{good: good, rejected: rejected, sweeper: rand.Text(),
		strangers: throttle.New(maxFailedLookups, time.Minute, func(context.Context) string { return "" })}
}

// rawToken is the source for a caller who sends a GitHub token of their own.
type rawToken struct {
	s      *Service
	token  string
	digest [32]byte
}

func (t rawToken) key() string { return string(t.digest[:]) }

func (t rawToken) identify(ctx context.Context) (*survey, error) {
	s := t.s
	old, known := s.opts.Memory.good.Peek(t.digest)
	if !known {
		old = &rawProof{}
	}
	v, err := s.identify(ctx, t.token, old.userID, old.proof)
	switch {
	case errors.Is(err, github.ErrBadToken) && known:
		// For a token that has been good, a 401 may be GitHub's mistake.
		return nil, t.reject(badRawToken(), confirmAfter)
	case errors.Is(err, github.ErrBadToken):
		return nil, t.reject(badRawToken(), rejectedFor)
	case errors.Is(err, github.ErrSuspended):
		if known {
			if _, err := s.apply(ctx, old.userID, AccountSuspended{}); err != nil {
				return nil, err
			}
		}
		return nil, t.reject(access.Suspended(), rejectedFor)
	case err != nil:
		return nil, err
	}

	u, err := s.opts.Store.User(ctx, v.userID)
	if err != nil {
		return nil, err
	}
	v.isRaw, v.account.Revision = true, u.Proof.Revision
	return v, nil
}

func (t rawToken) reject(refused error, pause time.Duration) error {
	memory := t.s.opts.Memory
	memory.rejected.Add(t.digest, rejection{refused, time.Now().Add(max(min(pause, t.s.opts.Recheck), time.Second))})
	memory.good.Remove(t.digest)
	return errSettled
}

// record adds an answer to the token's own proof, by the rules of any proof.
func (t rawToken) record(_ context.Context, v *survey, answer access.Proof) error {
	memory := t.s.opts.Memory
	memory.merging.Lock()
	defer memory.merging.Unlock()
	next := &rawProof{userID: v.userID}
	if old, ok := memory.good.Peek(t.digest); ok {
		next.proof = old.proof
		next.proof.Facts = slices.Clone(old.proof.Facts)
	}
	merge(&next.proof, answer, t.s.now().UnixMilli())
	memory.good.Add(t.digest, next)
	return nil
}

func badRawToken() error {
	return refusal.New(refusal.InvalidToken, "github_token_rejected", "GitHub does not accept this token. It may have expired or been revoked: make a new one.")
}

// RecallToken fills in a caller whose raw GitHub token has been good before.
// Authorize decides whether that is recent enough.
func (s *Service) RecallToken(caller *Caller) bool {
	raw, ok := s.opts.Memory.good.Get(caller.Digest)
	if ok {
		caller.Kind, caller.UserID, caller.Login, caller.raw = access.GitHubToken, raw.userID, raw.proof.Login, raw
	}
	return ok
}

// rejection returns GitHub's recent refusal of a raw token, or nil.
func (s *Service) rejection(caller *Caller) error {
	if r, ok := s.opts.Memory.rejected.Get(caller.Digest); ok && time.Now().Before(r.until) {
		return r.refusal
	}
	return nil
}
