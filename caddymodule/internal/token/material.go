package token

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"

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

func loadMaterial(ctx context.Context, sec *secrets.Store, key store.Key) (material []byte, err error) {
	err = sec.Get(ctx, secretName(key), &material)
	if errors.Is(err, secrets.ErrNotFound) {
		return nil, fmt.Errorf("the database names the key %s, which the secrets store lacks. Replicas that share a database must share their secrets store too: give them all the same \"secrets\" option. If the secrets were moved or lost, restore them", secretName(key))
	}
	return material, err
}

func loadSealer(ctx context.Context, sec *secrets.Store, key store.Key) (*Sealer, error) {
	material, err := loadMaterial(ctx, sec, key)
	if err != nil {
		return nil, err
	}
	sealer, err := newSealer(material)
	if err != nil {
		return nil, fmt.Errorf("the secret %s is damaged: restore it from a backup", secretName(key))
	}
	return sealer, nil
}

func loadPrivate(ctx context.Context, sec *secrets.Store, key store.Key) (*rsa.PrivateKey, error) {
	material, err := loadMaterial(ctx, sec, key)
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
	for _, key := range keys {
		var err error
		if key.Purpose == purposeSigning {
			_, err = loadPrivate(ctx, sec, key)
		} else {
			_, err = loadSealer(ctx, sec, key)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
