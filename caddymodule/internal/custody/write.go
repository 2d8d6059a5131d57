package custody

import (
	"cmp"
	"context"
	"errors"

	"github.com/orglatch/orglatch/caddymodule/internal/access"
	"github.com/orglatch/orglatch/caddymodule/internal/github"
)

// Save stores t as the user's token, and has commit put its version on record.
func (k *Keeper) Save(ctx context.Context, userID int64, t github.Token, commit func(version int64) error) error {
	save := func() error {
		u, err := k.Store.ReloadUser(ctx, userID)
		if err != nil {
			return err
		}
		// The next version may be that of a refreshed token which is not on record yet.
		saved := Token{t, u.TokenVersion + 2}
		if err := k.Secrets.Put(ctx, secretName(userID), saved); err != nil {
			return err
		}
		if err := commit(saved.Version); err != nil {
			return err
		}
		// What was just written is used, not read back: a vault's reads can lag.
		k.Memory.cache.Add(userID, saved)
		return nil
	}
	// The lease keeps a refresh under way from overwriting this token. One that a
	// crashed replica left behind is no reason to fail a sign-in.
	err := k.withLease(ctx, userID, save)
	if errors.Is(err, errBusy) {
		return save()
	}
	return err
}

// Erase has commit take the token off the user's record, and then deletes it. In
// that order, no failure leaves a record that names a token which is gone.
//
// Once the record has given it up, Erase returns the access token, if there was one,
// for the caller to revoke at GitHub. It does so with an error too: a deletion whose
// reply was lost may have happened, and then a retry would find nothing to revoke.
func (k *Keeper) Erase(ctx context.Context, userID int64, commit func() error) (erased string, err error) {
	// The lease keeps a refresh under way from storing its result afterwards.
	err = k.withLease(ctx, userID, func() error {
		last, err := k.newest(ctx, userID)
		if err != nil {
			return err
		}
		err = commit()
		if err != nil && !k.isUnlinked(ctx, userID) { // A commit can fail after it has taken effect.
			return err
		}
		erased = last
		return cmp.Or(err, k.delete(ctx, userID))
	})
	return erased, err
}

func (k *Keeper) isUnlinked(ctx context.Context, userID int64) bool {
	u, err := k.Store.ReloadUser(ctx, userID)
	return err == nil && u.Link != access.Linked
}

// EraseUnlinked deletes a token that the user's record has given up, unless they
// have signed in again. It first hands the access token to revoke, whose error stops it.
func (k *Keeper) EraseUnlinked(ctx context.Context, userID int64, revoke func(token string) error) error {
	return k.withLease(ctx, userID, func() error {
		u, err := k.Store.ReloadUser(ctx, userID)
		if err != nil || u.Link == access.Linked {
			return err
		}
		last, err := k.newest(ctx, userID)
		if err == nil && last != "" {
			err = revoke(last)
		}
		if err != nil {
			return err
		}
		return k.delete(ctx, userID)
	})
}

func (k *Keeper) delete(ctx context.Context, userID int64) error {
	if err := k.Secrets.Delete(ctx, secretName(userID)); err != nil {
		return err
	}
	k.Memory.cache.Remove(userID)
	k.Memory.dropUnsaved(userID)
	return nil
}
