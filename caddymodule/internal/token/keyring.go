// Package token holds the gateway's keys, and mints and verifies what is made
// with them. It is the only importer of jwx, and no jwx type leaves it.
package token

import (
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// Keyring is the set of signing keys, with the Sealer. The SQL store says which
// keys exist, so replicas agree on them; the secrets store holds the material.
type Keyring struct {
	*Sealer
	store     *store.Store
	secrets   *secrets.Store
	materials *materials

	changing sync.Mutex // lets one reload run at a time
	current  atomic.Pointer[keySet]

	// failed is why the last scheduled rotation did not happen. Only Maintain uses these.
	failed   error
	failedAt time.Time
}

// NewID returns 128 random bits as lower-case text.
func NewID() string { return strings.ToLower(rand.Text()) }

// Open loads the keys, and creates them on the first start. A key that cannot
// be read is an error and is never replaced.
func Open(ctx context.Context, st *store.Store, sec *secrets.Store) (*Keyring, error) {
	k := &Keyring{store: st, secrets: sec, materials: &materials{secrets: sec}}
	k.current.Store(&keySet{})
	sealing, err := k.ensure(ctx, purposeSealing)
	if err != nil {
		return nil, err
	}
	k.Sealer, err = k.materials.loadSealer(ctx, sealing)
	if err != nil {
		return nil, err
	}
	if _, err := k.ensure(ctx, purposeSigning); err != nil {
		return nil, err
	}
	return k, k.reload(ctx)
}

// Trusts reports whether the key with that ID is still in the set.
func (k *Keyring) Trusts(id string) bool { return k.current.Load().find(id) != nil }

// ensure returns the oldest key of a purpose, creating one if there is none.
func (k *Keyring) ensure(ctx context.Context, purpose string) (store.Key, error) {
	for {
		keys, err := k.store.Keys(ctx)
		if err != nil {
			return store.Key{}, err
		}
		for _, key := range keys {
			if key.Purpose == purpose {
				return key, nil
			}
		}
		err = k.add(ctx, store.Key{Purpose: purpose, Generation: 1, ID: NewID(), ActiveFrom: k.store.Now()})
		if err != nil && !errors.Is(err, store.ErrConflict) {
			return store.Key{}, err
		}
	}
}

// add writes the material before it announces the key, so that no crash leaves
// a key announced that nobody can read.
func (k *Keyring) add(ctx context.Context, key store.Key, replaced ...string) error {
	material, err := generate(key.Purpose)
	if err != nil {
		return err
	}
	if err := k.secrets.Put(ctx, secretName(key), material); err != nil {
		return err
	}
	k.materials.made.Store(&madeKey{key.ID, material})
	err = k.store.AddKey(ctx, key, replaced...)
	if errors.Is(err, store.ErrConflict) {
		_ = k.secrets.Delete(ctx, secretName(key)) // Another replica was first. If this fails, an unused key stays behind.
	}
	return err
}

// reload adopts the store's list even if some material cannot be read, so that
// a dropped key stops working while the secrets store is down.
func (k *Keyring) reload(ctx context.Context) error {
	k.changing.Lock()
	defer k.changing.Unlock()
	old, next := k.current.Load(), &keySet{version: k.store.KeysVersion()}
	keys, err := k.store.Keys(ctx)
	if err != nil {
		return err
	}
	var unreadable error
	for _, key := range keys {
		if key.Purpose != purposeSigning {
			continue
		}
		if known := old.find(key.ID); known != nil && known.private != nil {
			next.keys = append(next.keys, signingKey{key, known.private})
			continue
		}
		private, err := k.materials.loadPrivate(ctx, key)
		if err != nil {
			unreadable, next.incomplete = err, true
		}
		next.keys = append(next.keys, signingKey{key, private})
	}
	if len(next.keys) == 0 {
		return errors.New("the database lists no signing key: restart the gateway")
	}
	k.current.Store(next)
	return unreadable
}

// Ping reports whether the secrets store still yields the signing key.
func (k *Keyring) Ping(ctx context.Context) error {
	_, err := readMaterial(ctx, k.secrets, k.current.Load().active(k.store.Now()).Key)
	return err
}
