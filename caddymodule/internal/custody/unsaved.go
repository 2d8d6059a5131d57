package custody

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
)

// SaveInterval is how often SaveUnsaved should be called.
const SaveInterval = 2 * time.Second

// putFunc writes a secret.
type putFunc func(ctx context.Context, name string, value any) error

// untilTimeout returns a put that stops trying once one call has timed out. Waiting for
// each of many would leave their records unrenewed for longer than writeLag, and other
// replicas would then send those users to sign in.
func untilTimeout(put putFunc) putFunc {
	var timedOut atomic.Pointer[error]
	return func(ctx context.Context, name string, value any) error {
		if earlier := timedOut.Load(); earlier != nil {
			return *earlier
		}
		err := put(ctx, name, value)
		if errors.Is(err, context.DeadlineExceeded) {
			timedOut.Store(&err)
		}
		return err
	}
}

// saveRefreshed needs the lease. It puts the new version on record even if the
// secrets store does not take the token, so that no other replica spends the old
// refresh token, and takes GitHub's refusal for the loss of the user's token.
func (k *Keeper) saveRefreshed(ctx context.Context, userID int64, t Token, put putFunc) error {
	u, err := k.Store.ReloadUser(ctx, userID)
	if err != nil {
		k.Memory.cache.Add(userID, t)
		return err
	}
	if u.Link != access.Linked || u.TokenVersion > t.Version {
		k.Memory.dropUnsaved(userID) // A sign-in or a sign-out has overtaken it.
		return nil
	}
	k.Memory.cache.Add(userID, t)
	err = errors.Join(put(ctx, secretName(userID), t), k.NoteRefresh(ctx, userID, t.Version))
	if err == nil {
		k.Memory.dropUnsaved(userID)
	}
	return err
}

// SaveUnsaved tries again to store the refreshed tokens that are in memory only.
func (k *Keeper) SaveUnsaved(ctx context.Context) error {
	k.Memory.mu.Lock()
	users := slices.Collect(maps.Keys(k.Memory.unsaved))
	k.Memory.mu.Unlock()

	put := untilTimeout(k.Secrets.Put)
	var saves errgroup.Group
	saves.SetLimit(16)
	for _, userID := range users {
		saves.Go(func() error {
			return k.withLease(ctx, userID, func() error {
				k.Memory.mu.Lock()
				t, ok := k.Memory.unsaved[userID]
				k.Memory.mu.Unlock()
				if !ok {
					return nil
				}
				return k.saveRefreshed(ctx, userID, t, put)
			})
		})
	}
	return saves.Wait()
}

// Drain is for a shutdown: it waits for the refreshes under way, and makes a last
// attempt at what is unsaved.
func (k *Keeper) Drain(ctx context.Context) error {
	for k.Memory.countRefresh(0) > 0 && ctx.Err() == nil {
		time.Sleep(leasePoll)
	}
	return k.SaveUnsaved(ctx)
}

func (m *Memory) countRefresh(change int) int {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.refreshing += change
	return m.refreshing
}

func (m *Memory) addUnsaved(userID int64, t Token) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.unsaved[userID] = t
}

func (m *Memory) dropUnsaved(userID int64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.unsaved, userID)
}

func (m *Memory) hasUnsaved(userID int64) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	_, ok := m.unsaved[userID]
	return ok
}
