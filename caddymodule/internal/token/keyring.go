// Package token holds the gateway's keys, and mints and verifies what is made
// with them. It is the only importer of jwx, and no jwx type leaves it.
package token

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

const (
	purposeSigning = "signing"
	purposeSealing = "sealing"
	rsaBits        = 2048
)

// Keyring is the set of signing keys, with the Sealer. The SQL store says which
// keys exist, so replicas agree on them; the secrets store holds the material.
type Keyring struct {
	*Sealer
	store   *store.Store
	secrets *secrets.Store

	changing sync.Mutex // lets one reload run at a time
	current  atomic.Pointer[keySet]

	// failed is why the last scheduled rotation did not happen. Only Maintain uses these.
	failed   error
	failedAt time.Time
}

// keySet is an immutable view of the signing keys, oldest first.
type keySet struct {
	keys    []signingKey
	version int64
}

type signingKey struct {
	store.Key
	// private is nil while the secrets store cannot be read.
	private *rsa.PrivateKey
}

func (s *keySet) find(id string) *signingKey {
	for i := range s.keys {
		if s.keys[i].ID == id {
			return &s.keys[i]
		}
	}
	return nil
}

// active returns the newest key whose time has come.
func (s *keySet) active(now time.Time) *signingKey {
	for i := len(s.keys) - 1; i > 0; i-- {
		if !s.keys[i].ActiveFrom.After(now) {
			return &s.keys[i]
		}
	}
	return &s.keys[0]
}

// NewID returns 128 random bits as lower-case text.
func NewID() string { return strings.ToLower(rand.Text()) }

// Open loads the keys, and creates them on the first start. A key that cannot
// be read is an error and is never replaced.
func Open(ctx context.Context, st *store.Store, sec *secrets.Store) (*Keyring, error) {
	k := &Keyring{store: st, secrets: sec}
	k.current.Store(&keySet{})
	sealing, err := k.ensure(ctx, purposeSealing)
	if err != nil {
		return nil, err
	}
	if k.Sealer, err = k.loadSealer(ctx, sealing); err != nil {
		return nil, err
	}
	if _, err := k.ensure(ctx, purposeSigning); err != nil {
		return nil, err
	}
	return k, k.reload(ctx)
}

func (k *Keyring) loadSealer(ctx context.Context, key store.Key) (*Sealer, error) {
	material, err := k.material(ctx, key)
	if err != nil {
		return nil, err
	}
	sealer, err := newSealer(material)
	if err != nil {
		return nil, fmt.Errorf("the secret %s is damaged: restore it from a backup", secretName(key))
	}
	return sealer, nil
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
		err = k.add(ctx, store.Key{Purpose: purpose, Generation: 1, ID: NewID(), ActiveFrom: time.Now()})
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
	err = k.store.AddKey(ctx, key, replaced...)
	if errors.Is(err, store.ErrConflict) {
		_ = k.secrets.Delete(ctx, secretName(key)) // Another replica won. Left behind, this key would sign nothing.
	}
	return err
}

func generate(purpose string) ([]byte, error) {
	if purpose == purposeSealing {
		return randomBytes(sealerKeySize), nil
	}
	private, err := rsa.GenerateKey(rand.Reader, rsaBits)
	if err != nil {
		return nil, err
	}
	return x509.MarshalPKCS1PrivateKey(private), nil
}

func secretName(key store.Key) string { return key.Purpose + "-key--" + key.ID }

func (k *Keyring) material(ctx context.Context, key store.Key) (material []byte, err error) {
	err = k.secrets.Get(ctx, secretName(key), &material)
	if errors.Is(err, secrets.ErrNotFound) {
		return nil, fmt.Errorf("the database names the key %s, which the secrets store lacks. Replicas that share a database must share their secrets store too: give them all the same \"secrets\" option. If the secrets were moved or lost, restore them", secretName(key))
	}
	return material, err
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
	for _, key := range keys {
		if key.Purpose != purposeSigning {
			continue
		}
		loaded := signingKey{Key: key}
		if known := old.find(key.ID); known != nil && known.private != nil {
			loaded.private = known.private
		} else if private, loadErr := k.loadPrivate(ctx, key); loadErr != nil {
			err, next.version = loadErr, -1
		} else {
			loaded.private = private
		}
		next.keys = append(next.keys, loaded)
	}
	if len(next.keys) == 0 {
		return errors.New("the database lists no signing key: restart the gateway")
	}
	k.current.Store(next)
	return err
}

func (k *Keyring) loadPrivate(ctx context.Context, key store.Key) (*rsa.PrivateKey, error) {
	material, err := k.material(ctx, key)
	if err != nil {
		return nil, err
	}
	private, err := x509.ParsePKCS1PrivateKey(material)
	// jwx does not check the size.
	if err != nil || private.N.BitLen() < rsaBits {
		return nil, fmt.Errorf("the secret %s is not an RSA key of %d bits or more: restore it from a backup", secretName(key), rsaBits)
	}
	return private, nil
}

// Ping reports whether the secrets store still yields the signing key.
func (k *Keyring) Ping(ctx context.Context) error {
	_, err := k.material(ctx, k.current.Load().active(time.Now()).Key)
	return err
}
