package token

import (
	"context"
	"fmt"

	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// CheckKeys returns an error for the first key that Open could not load. It only reads.
func CheckKeys(ctx context.Context, keys []store.Key, sec *secrets.Store) error {
	k := &Keyring{secrets: sec}
	for _, key := range keys {
		if key.Purpose == purposeSigning {
			if _, err := k.loadPrivate(ctx, key); err != nil {
				return err
			}
			continue
		}
		material, err := k.material(ctx, key)
		if err != nil {
			return err
		}
		if _, err := newSealer(material); err != nil {
			return fmt.Errorf("the secret %s is damaged: restore it from a backup", secretName(key))
		}
	}
	return nil
}
