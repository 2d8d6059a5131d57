package custody

import (
	"context"
	"errors"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/store"
)

// SignOut erases the user's token, records the sign-out and ends their web
// sessions. It returns the access token, if there was one, for the caller to revoke
// at GitHub. It does so with an error too: an erasure whose reply was lost may have
// happened, and then a retry would find nothing to revoke.
func (k *Keeper) SignOut(ctx context.Context, userID int64) (erased string, err error) {
	ctx = context.WithoutCancel(ctx)
	// The lease keeps a refresh under way from storing its result afterwards.
	err = k.withLease(ctx, userID, func() error {
		h, err := k.read(ctx, userID)
		if err != nil && !errors.Is(err, ErrNoToken) {
			return err
		}
		linked := err == nil
		erased = h.Access
		if err := k.secrets.Delete(ctx, secretName(userID)); err != nil {
			return err
		}
		k.cache.Remove(userID)
		_, err = k.store.UpdateUser(ctx, userID, func(u *store.User) {
			// Signing out again must not stretch what the last proof covers.
			if linked {
				u.SignedOutAt = time.Now()
			}
			u.Link = store.SignedOut
			u.TokenVersion++
			u.SessionEpoch++
		})
		return err
	})
	return erased, err
}
