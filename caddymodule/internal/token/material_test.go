package token

import (
	"context"
	"sync/atomic"
	"testing"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/internal/expect"
)

// lagging finds nothing in its next misses reads.
type lagging struct {
	secrets.Backend
	misses atomic.Int32
}

func (l *lagging) Get(ctx context.Context, name string) ([]byte, error) {
	if l.misses.Add(-1) >= 0 {
		return nil, secrets.ErrNotFound
	}
	return l.Backend.Get(ctx, name)
}

func TestNewKeysSurviveLaggingReads(t *testing.T) {
	st, sec, _ := newStores(t)
	backend := &lagging{Backend: sec.Backend}
	sec.Backend = backend

	backend.misses.Store(1000)
	k, err := Open(t.Context(), st, sec)
	expect.NoError(t, err)
	key, err := k.Replace(t.Context(), time.Now(), Schedule{})
	expect.NoError(t, err)
	expect.Equal(t, "misses left, when no key is read back", backend.misses.Load(), 1000)

	backend.misses.Store(2)
	expect.NoError(t, k.Ping(t.Context()))
	backend.misses.Store(2)
	replica, err := Open(t.Context(), st, sec)
	expect.NoError(t, err)
	expect.Equal(t, "a replica trusts the new key", replica.Trusts(key.ID), true)
}
