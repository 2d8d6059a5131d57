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
	// retireMargin allows for replicas whose clocks differ.
	retireMargin = 10 * time.Second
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

// Rotate adds a signing key, which takes over once it has been published. With
// drop, it takes over at once and every older key goes, and their tokens with them.
func (k *Keyring) Rotate(ctx context.Context, now time.Time, s Schedule, drop bool) (store.Key, error) {
	for {
		// A key that cannot be read must not stand in the way of its replacement.
		if err := k.reload(ctx); err != nil && !drop {
			return store.Key{}, err
		}
		from, old := now.Add(PublishLead), []signingKey(nil)
		if drop {
			from, old = now, k.current.Load().keys
		}
		key, err := k.succeed(ctx, k.current.Load(), from, s, old)
		if !errors.Is(err, store.ErrConflict) {
			return key, err
		}
	}
}

// Maintain follows other replicas' changes to the keys, and keeps the schedule.
// It costs nothing while there is nothing to do, so call it after every Sync, from
// one goroutine.
func (k *Keyring) Maintain(ctx context.Context, now time.Time, s Schedule) error {
	if k.current.Load().version != k.store.KeysVersion() {
		if err := k.reload(ctx); err != nil {
			return err
		}
	}
	set := k.current.Load()
	for _, key := range set.keys {
		if key.Generation >= set.active(now).Generation && key.LongestTTL < s.LongestTTL {
			return errors.Join(k.store.RaiseKeyTTL(ctx, key.ID, s.LongestTTL), k.reload(ctx))
		}
	}
	lead := max(min(scheduledLead, s.Every/4), PublishLead)
	if s.Every > 0 && now.Add(lead).Sub(set.keys[len(set.keys)-1].ActiveFrom) >= s.Every {
		if k.failed != nil && now.Sub(k.failedAt) < retryRotation {
			return k.failed
		}
		if _, err := k.succeed(ctx, set, now.Add(lead), s, nil); !errors.Is(err, store.ErrConflict) {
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

// spent returns the keys whose last token has expired.
func (s *keySet) spent(now time.Time) (spent []signingKey) {
	for i, key := range s.keys[:len(s.keys)-1] {
		if now.After(s.keys[i+1].ActiveFrom.Add(key.LongestTTL + retireMargin)) {
			spent = append(spent, key)
		}
	}
	return spent
}

// succeed adds the key after the newest of set, or returns store.ErrConflict if
// another replica has.
func (k *Keyring) succeed(ctx context.Context, set *keySet, from time.Time, s Schedule, dropped []signingKey) (store.Key, error) {
	key := store.Key{Purpose: purposeSigning, Generation: set.keys[len(set.keys)-1].Generation + 1, ID: NewID(), ActiveFrom: from, LongestTTL: s.LongestTTL}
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

func ids(keys []signingKey) (ids []string) {
	for _, key := range keys {
		ids = append(ids, key.ID)
	}
	return ids
}
