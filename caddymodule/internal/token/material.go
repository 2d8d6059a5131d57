package token

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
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

func secretName(key store.Key) string { return key.Purpose + "-key--" + key.ID }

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

// youngKey is how long after it takes over a key may still be missing from a
// secrets store whose reads lag. It leaves room for clocks that differ.
const youngKey = time.Minute

// madeKey is a key that this process has generated and stored.
type madeKey struct {
	id       string
	material []byte
}

// materials reads keys from the secrets store.
type materials struct {
	secrets *secrets.Store
	made    atomic.Pointer[madeKey]
}

// load uses the key that was just made here, rather than read it back.
func (m *materials) load(ctx context.Context, key store.Key) ([]byte, error) {
	made := m.made.Load()
	if made != nil && made.id == key.ID {
		return made.material, nil
	}
	return readMaterial(ctx, m.secrets, key)
}

// readMaterial waits for a young key: the database names none that was not written first.
func readMaterial(ctx context.Context, sec *secrets.Store, key store.Key) (material []byte, err error) {
	secrets.AwaitWrite(ctx, func() bool {
		err = sec.Get(ctx, secretName(key), &material)
		return !errors.Is(err, secrets.ErrNotFound) || time.Since(key.ActiveFrom) > youngKey
	})
	if errors.Is(err, secrets.ErrNotFound) {
		return nil, fmt.Errorf("the database names the key %s, which the secrets store lacks. Replicas that share a database must share their secrets store too: give them all the same \"secrets\" option. If the secrets were moved or lost, or went back in time, restore their latest state", secretName(key))
	}
	return material, err
}

func (m *materials) loadSealer(ctx context.Context, key store.Key) (*Sealer, error) {
	material, err := m.load(ctx, key)
	if err != nil {
		return nil, err
	}
	sealer, err := newSealer(material)
	if err != nil {
		return nil, fmt.Errorf("the secret %s is damaged: restore it from a backup", secretName(key))
	}
	return sealer, nil
}

func (m *materials) loadPrivate(ctx context.Context, key store.Key) (*rsa.PrivateKey, error) {
	material, err := m.load(ctx, key)
	if err != nil {
		return nil, err
	}
	private, err := x509.ParsePKCS1PrivateKey(material)
	// RS256 needs 2048 bits (RFC 7518 §3.3), which jwx does not check.
	if err != nil || private.N.BitLen() < rsaBits {
		return nil, fmt.Errorf("the secret %s is not an RSA key of %d bits or more: restore it from a backup", secretName(key), rsaBits)
	}
	return private, nil
}

// CheckKeys returns an error for the first key that Open could not load. It only reads.
func CheckKeys(ctx context.Context, keys []store.Key, sec *secrets.Store) error {
	m := &materials{secrets: sec}
	for _, key := range keys {
		var err error
		if key.Purpose == purposeSigning {
			_, err = m.loadPrivate(ctx, key)
		} else {
			_, err = m.loadSealer(ctx, key)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
