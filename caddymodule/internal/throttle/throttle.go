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
	unit, window time.Duration
	address      func(context.Context) string

	mu     sync.Mutex // guards paidAt
	paidAt *simplelru.LRU[payer, time.Time]
}

// payer is a client address or a user.
type payer struct {
	address netip.Addr
	userID  int64
}

// New returns a Limiter of n units per window. The address function returns the
// client address of the request that a context belongs to.
func New(n int, window time.Duration, address func(context.Context) string) *Limiter {
	paidAt, _ := simplelru.NewLRU[payer, time.Time](maxAddresses, nil) // Fails only for a size below 1.
	return &Limiter{unit: window / time.Duration(n), window: window, address: address, paidAt: paidAt}
}

// Take spends a unit, or returns a Throttled refusal.
func (l *Limiter) Take(ctx context.Context) error { return l.TakeAs(ctx, 0) }

// TakeAs is Take on the account of a user, or for user 0 of the address.
func (l *Limiter) TakeAs(ctx context.Context, userID int64) error {
	if l == nil {
		return nil
	}
	key, now := payer{userID: userID}, time.Now()
	if userID == 0 {
		key = l.key(ctx)
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	// The address is in debt until paidAt, and may owe one window at most.
	paidAt, _ := l.paidAt.Get(key)
	if paidAt.Before(now) {
		paidAt = now
	}
	paidAt = paidAt.Add(l.unit)
	if wait := paidAt.Sub(now) - l.window; wait > 0 {
		err := refusal.New(refusal.Throttled, "rate_limited", "Too many anonymous or failed requests came from your address. Wait and try again, or ask the operator to raise rate_limit.")
		err.RetryAfter = wait
		return err
	}
	l.paidAt.Add(key, paidAt)
	return nil
}

// Refund returns the unit of work that turned out not to be anonymous.
func (l *Limiter) Refund(ctx context.Context) { l.Fine(ctx, -1) }

// Fine spends further units after Take, for work that turned out to be costly.
func (l *Limiter) Fine(ctx context.Context, units int) {
	if l == nil {
		return
	}
	key := l.key(ctx)
	l.mu.Lock()
	defer l.mu.Unlock()
	if paidAt, ok := l.paidAt.Get(key); ok {
		l.paidAt.Add(key, paidAt.Add(min(time.Duration(units)*l.unit, l.window)))
	}
}

// Charge spends a unit on a failed request. It returns the failure, or the
// Throttled refusal in its place.
func (l *Limiter) Charge(ctx context.Context, failure error) error {
	if err := l.Take(ctx); err != nil {
		return err
	}
	return failure
}

// key counts an IPv6 /64 as one address, since one host can use all of it.
func (l *Limiter) key(ctx context.Context) payer {
	addr, _ := netip.ParseAddr(l.address(ctx)) // Callers without an IP address share the zero key.
	if addr = addr.Unmap(); addr.Is6() {
		addr = netip.PrefixFrom(addr, 64).Masked().Addr()
	}
	return payer{address: addr}
}
