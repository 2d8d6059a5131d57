package token

import (
	"context"

	"github.com/orglatch/orglatch/caddymodule/internal/secrets"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// CheckKeys returns an error for the first key that Open could not load. It only reads.
func CheckKeys(ctx context.Context, keys []store.Key, sec *secrets.Store) error {
	k := &Keyring{secrets: sec}
	for _, key := range keys {
		var err error
		if key.Purpose == purposeSigning {
			_, err = k.loadPrivate(ctx, key)
		} else {
			_, err = k.loadSealer(ctx, key)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
