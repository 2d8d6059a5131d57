package custody

import (
	"context"
	"errors"
	"time"

	"github.com/orglatch/orglatch/caddymodule/internal/github"
	"github.com/orglatch/orglatch/caddymodule/internal/refusal"
	"github.com/orglatch/orglatch/caddymodule/internal/store"
	"github.com/orglatch/orglatch/caddymodule/internal/token"
)

const (
	// refreshMargin leaves an upstream time to use the token that it is handed.
	refreshMargin = 5 * time.Minute
	// leaseTTL is longer than the time-outs of all that a holder does.
	leaseTTL  = 30 * time.Second
	leaseWait = 4 * time.Second
	leasePoll = 50 * time.Millisecond
)

var errBusy = refusal.New(refusal.Unavailable, "token_busy", "Your GitHub token is being refreshed. Try again in a moment.")

func due(t github.Token) bool {
	return !t.Expires.IsZero() && time.Until(t.Expires) < min(refreshMargin, t.Expires.Sub(t.Issued)/3)
}

// obtain returns a working access token other than rejected.
func (k *Keeper) obtain(ctx context.Context, userID int64, rejected string) (string, error) {
	usable := func(h held) bool { return h.Access != rejected && !due(h.Token) }
	h, err := k.read(ctx, userID)
	if err != nil {
		return "", err
	}
	if usable(h) && !h.unsaved {
		k.cache.Add(userID, h)
		return h.Access, nil
	}
	// A refresh ends both old tokens, so only one caller anywhere may make it.
	err = k.withLease(ctx, userID, func() error {
		next, err := k.read(ctx, userID)
		if err == nil && !usable(next) {
			next, err = k.refresh(ctx, userID, next)
		}
		if err != nil {
			return err
		}
		h = next
		return k.keep(ctx, userID, h)
	})
	// In an outage, a token that has life left in it is still good.
	alive := h.Access != rejected && (h.Expires.IsZero() || time.Now().Before(h.Expires))
	if err != nil && (errors.Is(err, ErrNoToken) || !alive) {
		return "", err
	}
	return h.Access, nil
}

func (k *Keeper) refresh(ctx context.Context, userID int64, old held) (held, error) {
	if old.Refresh == "" {
		return old, k.lose(ctx, userID, old)
	}
	fresh, err := k.github.Refresh(ctx, old.Refresh)
	if errors.Is(err, github.ErrBadToken) {
		return old, k.lose(ctx, userID, old)
	}
	return held{Token: fresh, version: old.version, unsaved: true}, err
}

// keep caches h, and writes it to the stores if it is new.
func (k *Keeper) keep(ctx context.Context, userID int64, h held) error {
	k.cache.Add(userID, h)
	if !h.unsaved {
		return nil
	}
	if u, err := k.store.ReloadUser(ctx, userID); err != nil || u.TokenVersion != h.version {
		return err // With no error, a sign-in has brought a newer token.
	}
	if err := k.secrets.Put(ctx, secretName(userID), h.Token); err != nil {
		return err
	}
	u, err := k.store.UpdateUser(ctx, userID, func(u *store.User) { u.TokenVersion++ })
	if err == nil && u.TokenVersion == h.version+1 {
		k.cache.Add(userID, held{Token: h.Token, version: u.TokenVersion})
	}
	return err
}

// withLease runs work while no other caller, on any replica, holds the user's lease.
func (k *Keeper) withLease(ctx context.Context, userID int64, work func() error) error {
	lease, holder := store.Ticket{Kind: store.Lease, ID: secretName(userID)}, token.NewID()
	for deadline := time.Now().Add(leaseWait); ; time.Sleep(leasePoll) {
		err := k.store.ClaimTicket(ctx, lease, holder, time.Now().Add(leaseTTL))
		if err == nil {
			break
		}
		if !errors.Is(err, store.ErrConflict) {
			return err
		}
		if time.Now().After(deadline) {
			return errBusy
		}
	}
	defer func() { _ = k.store.ReleaseTicket(ctx, lease, holder) }() // If this fails, the lease expires.
	return work()
}
