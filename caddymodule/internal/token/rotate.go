package token

import (
	"context"
	"errors"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

const (
	// PublishLead is the least time for which a key is published before it signs.
	// Replicas learn of it within a second, and the key set may be cached this long.
	PublishLead = 5 * time.Second
	// scheduledLead leaves room for verifiers that cache longer than they are told.
	scheduledLead = time.Hour
	// retryRotation is long because each attempt makes an RSA key, and may leave it behind.
	retryRotation = time.Minute
)

// Schedule says how signing keys come and go.
type Schedule struct {
	// Every is how long a key signs. Zero means until it is rotated by hand.
	Every time.Duration
	// LongestTTL is the longest life of a token under the current config.
	LongestTTL time.Duration
}

// Rotate adds a signing key, which takes over once it has been published.
func (k *Keyring) Rotate(ctx context.Context, now time.Time, s Schedule) (store.Key, error) {
	for {
		if err := k.reload(ctx); err != nil {
			return store.Key{}, err
		}
		key, err := k.addSuccessor(ctx, k.current.Load(), now.Add(PublishLead), s, nil)
		if !errors.Is(err, store.ErrConflict) {
			return key, err
		}
	}
}

// Replace adds a signing key that takes over at once. Every older key goes, and
// their tokens with them.
func (k *Keyring) Replace(ctx context.Context, now time.Time, s Schedule) (store.Key, error) {
	for {
		_ = k.reload(ctx) // A key that cannot be read must not stand in the way of its replacement.
		set := k.current.Load()
		key, err := k.addSuccessor(ctx, set, now, s, set.keys)
		if !errors.Is(err, store.ErrConflict) {
			return key, err
		}
	}
}

// Maintain follows other replicas' changes to the keys, and keeps the schedule.
// It costs nothing while there is nothing to do, so call it after every Sync, from
// one goroutine.
func (k *Keyring) Maintain(ctx context.Context, now time.Time, s Schedule) error {
	known := k.current.Load()
	if known.incomplete || known.version != k.store.KeysVersion() {
		if err := k.reload(ctx); err != nil {
			return err
		}
	}
	set := k.current.Load()
	// A key is kept until its last token expires, so it must learn of a longer life.
	for _, key := range set.keys {
		if key.Generation >= set.active(now).Generation && key.LongestTTL < s.LongestTTL {
			return errors.Join(k.store.RaiseKeyTTL(ctx, key.ID, s.LongestTTL), k.reload(ctx))
		}
	}
	lead := max(min(scheduledLead, s.Every/4), PublishLead)
	if s.Every > 0 && now.Add(lead).Sub(set.newest().ActiveFrom) >= s.Every {
		if k.failed != nil && now.Sub(k.failedAt) < retryRotation {
			return k.failed
		}
		_, err := k.addSuccessor(ctx, set, now.Add(lead), s, nil)
		if !errors.Is(err, store.ErrConflict) {
			k.failed, k.failedAt = err, now
			return err
		}
	}
	if len(set.spent(now)) == 0 {
		return nil
	}
	// Another replica may have noted a longer life for their tokens.
	if err := k.reload(ctx); err != nil {
		return err
	}
	spent := k.current.Load().spent(now)
	if err := k.store.DeleteKeys(ctx, ids(spent)...); err != nil {
		return err
	}
	return k.forget(ctx, spent)
}

// addSuccessor adds the key after the newest of set, and erases the dropped ones. It
// returns store.ErrConflict if another replica has added a key first.
func (k *Keyring) addSuccessor(ctx context.Context, set *keySet, from time.Time, s Schedule, dropped []signingKey) (store.Key, error) {
	key := store.Key{Purpose: purposeSigning, Generation: set.newest().Generation + 1, ID: NewID(), ActiveFrom: from, LongestTTL: s.LongestTTL}
	if err := k.add(ctx, key, ids(dropped)...); err != nil {
		return key, err
	}
	return key, k.forget(ctx, dropped)
}

// forget erases keys that the store no longer lists.
func (k *Keyring) forget(ctx context.Context, keys []signingKey) error {
	err := k.reload(ctx)
	for _, key := range keys {
		err = errors.Join(err, k.secrets.Delete(ctx, secretName(key.Key)))
	}
	return err
}
