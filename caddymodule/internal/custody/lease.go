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
	// leaseTTL is longer than the time-outs of all that a holder does.
	leaseTTL  = github.RefreshTimeout + 25*time.Second
	leaseWait = 4 * time.Second
	leasePoll = 50 * time.Millisecond
)

var errBusy = refusal.New(refusal.Unavailable, "token_busy", "Your GitHub token is being refreshed. Try again in a moment.")

// withLease runs work while no other caller, on any replica, holds the user's lease.
func (k *Keeper) withLease(ctx context.Context, userID int64, work func() error) error {
	lease, holder := store.Ticket{Kind: store.Lease, ID: secretName(userID)}, token.NewID()
	deadline := time.Now().Add(leaseWait)
	for {
		err := k.Store.ClaimTicket(ctx, lease, holder, time.Now().Add(leaseTTL))
		if err == nil {
			break
		}
		if !errors.Is(err, store.ErrConflict) {
			return err
		}
		if time.Now().After(deadline) {
			return errBusy
		}
		time.Sleep(leasePoll)
	}
	defer func() { _ = k.Store.ReleaseTicket(ctx, lease, holder) }() // If this fails, the lease expires.
	return work()
}
