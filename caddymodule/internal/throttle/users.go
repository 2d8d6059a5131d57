package throttle

import (
	"context"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

// UserLimiter gives each user a number of requests per window. It remembers as many
// users as a Limiter does addresses. A nil UserLimiter allows everything.
type UserLimiter struct {
	requests int
	limiter  *Limiter
}

// NewUserLimiter returns a UserLimiter of that many requests per window.
func NewUserLimiter(requests int, window time.Duration) *UserLimiter {
	return &UserLimiter{requests, New(requests, window, func(context.Context) string { return "" })}
}

// Take spends one of a user's requests, or returns a Throttled refusal.
func (u *UserLimiter) Take(ctx context.Context, userID int64) error {
	if u == nil {
		return nil
	}
	err := u.limiter.TakeAs(ctx, userID)
	if err == nil {
		return nil
	}
	refused := refusal.New(refusal.Throttled, "user_rate_limited", "Your clients and keys together have sent this server more than %d requests in %s. Wait and try again, or ask the operator to raise user_rate_limit.", u.requests, u.limiter.window)
	refused.RetryAfter = refusal.From(err).RetryAfter
	return refused
}
