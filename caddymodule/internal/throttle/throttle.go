// Package throttle limits the work that anonymous callers can cause.
package throttle

import (
	"context"
	"net/netip"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
)

const maxAddresses = 50_000

// Limiter gives each client address a number of units per window. It is not
// x/time/rate because that cannot take a spent unit back. A nil Limiter allows
// everything.
type Limiter struct {
	// unit is the time in which one spent unit comes back.
	unit, window time.Duration
	address      func(context.Context) string

	mu sync.Mutex // guards fullAt
	// fullAt is when a payer will have all its units back.
	fullAt *simplelru.LRU[payer, time.Time]
}

// payer is a client address or a user.
type payer struct {
	address netip.Addr
	userID  int64
}

// New returns a Limiter of n units per window. The address function returns the
// client address of the request that a context belongs to.
func New(n int, window time.Duration, address func(context.Context) string) *Limiter {
	fullAt, _ := simplelru.NewLRU[payer, time.Time](maxAddresses, nil) // Fails only for a size below 1.
	return &Limiter{unit: window / time.Duration(n), window: window, address: address, fullAt: fullAt}
}

// Take spends a unit, or returns a Throttled refusal.
func (l *Limiter) Take(ctx context.Context) error { return l.TakeAs(ctx, 0) }

// TakeAs is Take from a user's own units. An anonymous caller has user ID 0, and
// spends those of the address.
func (l *Limiter) TakeAs(ctx context.Context, userID int64) error {
	if l == nil {
		return nil
	}
	key, now := payer{userID: userID}, time.Now()
	if userID == 0 {
		key = l.addressOf(ctx)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	// Each unit spent moves fullAt on. It may be one window ahead at most.
	fullAt, _ := l.fullAt.Get(key)
	if fullAt.Before(now) {
		fullAt = now
	}
	fullAt = fullAt.Add(l.unit)
	if err := l.checkAhead(fullAt.Sub(now)); err != nil {
		return err
	}
	l.fullAt.Add(key, fullAt)
	return nil
}

// Check is Take that spends nothing, for work that is paid for only if it fails.
func (l *Limiter) Check(ctx context.Context) error {
	if l == nil {
		return nil
	}
	key := l.addressOf(ctx)
	l.mu.Lock()
	defer l.mu.Unlock()
	fullAt, ok := l.fullAt.Get(key)
	if !ok {
		return nil
	}
	return l.checkAhead(time.Until(fullAt.Add(l.unit)))
}

func (l *Limiter) checkAhead(ahead time.Duration) error {
	if ahead <= l.window {
		return nil
	}
	err := refusal.New(refusal.Throttled, "rate_limited", "Too many anonymous or failed requests came from your address. Wait and try again, or ask the operator to raise rate_limit.")
	err.RetryAfter = ahead - l.window
	return err
}

// Refund gives back the unit that Take spent, for work that turned out not to be anonymous.
func (l *Limiter) Refund(ctx context.Context) { l.adjust(ctx, -1) }

// Penalize spends units after Take or Check, for work that turned out to be costly.
func (l *Limiter) Penalize(ctx context.Context, units int) { l.adjust(ctx, units) }

// adjust changes what an address has spent, by one window at most.
func (l *Limiter) adjust(ctx context.Context, units int) {
	if l == nil {
		return
	}
	key := l.addressOf(ctx)
	l.mu.Lock()
	defer l.mu.Unlock()
	fullAt, _ := l.fullAt.Get(key)
	if now := time.Now(); fullAt.Before(now) {
		fullAt = now
	}
	l.fullAt.Add(key, fullAt.Add(min(time.Duration(units)*l.unit, l.window)))
}

// Charge spends a unit on a failed request. It returns the failure, or the
// Throttled refusal in its place.
func (l *Limiter) Charge(ctx context.Context, failure error) error {
	if err := l.Take(ctx); err != nil {
		return err
	}
	return failure
}

// addressOf counts an IPv6 /64 as one address, since one host can use all of it.
func (l *Limiter) addressOf(ctx context.Context) payer {
	addr, _ := netip.ParseAddr(l.address(ctx)) // Callers without an IP address share the zero key.
	addr = addr.Unmap()
	if addr.Is6() {
		addr = netip.PrefixFrom(addr, 64).Masked().Addr()
	}
	return payer{address: addr}
}
