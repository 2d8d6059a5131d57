package throttle_test

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/throttle"
)

type addressKey struct{}

func from(address string) context.Context {
	return context.WithValue(context.Background(), addressKey{}, address)
}

// newLimiter allows 6 units a minute, so one every 10 seconds.
func newLimiter() *throttle.Limiter {
	return throttle.New(6, time.Minute, func(ctx context.Context) string { return ctx.Value(addressKey{}).(string) })
}

// wantUnits spends all that an address has, by 50 callers at once.
func wantUnits(t *testing.T, l *throttle.Limiter, address string, want int32) {
	t.Helper()
	var (
		got     atomic.Int32
		callers sync.WaitGroup
	)
	for range 50 {
		callers.Go(func() {
			if l.Take(from(address)) == nil {
				got.Add(1)
			}
		})
	}
	if callers.Wait(); got.Load() != want {
		t.Errorf("%q had %d units, want %d", address, got.Load(), want)
	}
}

func TestUnitsComeBackOverTheWindow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLimiter()
		wantUnits(t, l, "192.0.2.1", 6)
		time.Sleep(3 * time.Second)
		if err := refusal.From(l.Take(from("192.0.2.1"))); err.Kind != refusal.Throttled || err.RetryAfter != 7*time.Second {
			t.Errorf("got %+v, want Throttled for 7s", err)
		}
		time.Sleep(7 * time.Second) // The refused calls have cost nothing.
		wantUnits(t, l, "192.0.2.1", 1)
		time.Sleep(time.Hour)
		wantUnits(t, l, "192.0.2.1", 6)
	})
}

func TestWhatCountsAsOneAddress(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for pair, left := range map[[2]string]int32{
			{"192.0.2.1", "192.0.2.2"}:               6,
			{"192.0.2.1", "::ffff:192.0.2.1"}:        0,
			{"::ffff:192.0.2.1", "::ffff:192.0.2.2"}: 6,
			{"2001:db8::1", "2001:db8::ffff:2"}:      0,
			{"2001:db8::1", "2001:db8:0:1::1"}:       6,
			{"fe80::1%eth0", "fe80::2%eth1"}:         0,
			{"", "@"}:                                0,
		} {
			l := newLimiter()
			wantUnits(t, l, pair[0], 6)
			wantUnits(t, l, pair[1], left)
		}
	})
}

func TestRefundReturnsOnlyWhatWasSpent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, ctx := newLimiter(), from("192.0.2.1")
		wantUnits(t, l, "192.0.2.1", 6)
		l.Refund(ctx)
		wantUnits(t, l, "192.0.2.1", 1)
		for range 20 {
			l.Refund(ctx)
		}
		wantUnits(t, l, "192.0.2.1", 6)
	})
}

func TestChargeKeepsTheFailureUntilTheLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, ctx, failure := newLimiter(), from("192.0.2.1"), errors.New("wrong key")
		for range 6 {
			if err := l.Charge(ctx, failure); !errors.Is(err, failure) {
				t.Errorf("got error %v, want the failure", err)
			}
		}
		if err := l.Charge(ctx, failure); !refusal.Is(err, refusal.Throttled) {
			t.Errorf("got error %v, want Throttled", err)
		}
	})
}

func TestNilLimiterAllowsEverything(t *testing.T) {
	var off *throttle.Limiter
	off.Refund(from("192.0.2.1"))
	wantUnits(t, off, "192.0.2.1", 50)
}
